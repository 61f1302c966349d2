"""The signals of a response, as rows of a closed loop: at the samples, and between them."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Array
from ..plants.model import Model
from .interconnection import Channels
from .scenarios import Experiment


class Rows(NamedTuple):
    """The outputs, the controls as they are commanded, then the tracked outputs' errors."""

    plant: Model

    def output(self, name: str) -> int:
        return self.plant.names.outputs.index(name)

    def control(self, name: str) -> int:
        return len(self.plant.names.outputs) + self.plant.names.inputs.index(name)

    @property
    def controls(self) -> slice:
        names = self.plant.names
        return slice(len(names.outputs), len(names.outputs) + len(names.inputs))

    @property
    def errors(self) -> dict[str, int]:
        names, first = self.plant.names, self.controls.stop
        return {names.outputs[row]: first + k for k, row in enumerate(self.plant.tracked)}

    def at_samples(
        self, C: Array, D: Array, drives: Array, channels: Channels
    ) -> tuple[Array, Array]:
        """From the C of `Closed` and its D times some inputs, of which `drives` are the stepped."""
        tracked, shown = list(self.plant.tracked), slice(self.controls.stop)
        commands = D[..., self.controls, :] - drives[..., channels.loads, :]
        errors = D[..., tracked, :] - drives[..., channels.references, :]
        return (
            np.concatenate([C[..., shown, :], C[..., tracked, :]], axis=-2),
            np.concatenate([D[..., : self.controls.start, :], commands, errors], axis=-2),
        )

    def between_samples(
        self,
        C: Array,
        D: Array,
        drives: Array,
        channels: Channels,
        states: Array,
        outputs: Array,
        turns: Array,
    ) -> tuple[Array, Array]:
        """The same at some moments of a period, which are one more axis before the rows.

        `states` gives the plant's from the loop's, `outputs` are the maps of its Hold at those
        moments, and `turns` are the factors by which each reference has moved on by then.
        """
        n, m = len(states), len(self.plant.names.inputs)
        of_states, of_controls, of_disturbances = np.split(outputs, [n, n + m], axis=-1)
        held_C, held_D = C[..., None, self.controls, :], D[..., None, self.controls, :]
        C = of_states @ states + of_controls @ held_C
        D = of_controls @ held_D + of_disturbances @ drives[channels.disturbances]
        C, D = (
            np.concatenate([M, np.broadcast_to(held, (*M.shape[:-2], *held.shape[-2:]))], axis=-2)
            for M, held in ((C, held_C), (D, held_D))
        )
        is_reference = np.arange(len(drives))[:, None] < channels.references.stop
        moved = drives * np.where(is_reference, turns[..., None, :], 1)
        return self.at_samples(C, D, moved, channels)


def is_unheld(experiment: Experiment, plant: Model) -> bool:
    """Whether it is a sine that the plant would take as held, though it moves all the time."""
    is_sine = experiment.kind == "disturbance" and bool(experiment.frequency)
    return is_sine and plant.hold is not None and plant.hold.sine is None


@lru_cache(maxsize=256)
def with_sine(plant: Model, name: str, frequency: float) -> Model:
    """The sampled plant that is exact for this sine, whose cosine is one more disturbance."""
    assert plant.hold is not None
    hold, n, m = plant.hold.with_sine(name, frequency), plant.plant_states, plant.B.shape[1]
    change = hold.next_states()[:n] - np.pad(plant.hold.next_states()[:n], ((0, 0), (0, 1)))
    shown = hold.outputs(np.zeros(1), False)[0, 0]
    A, C, E = plant.A.copy(), plant.C.copy(), np.pad(plant.E, ((0, 0), (0, 1)))
    A[:n, :n] += change[:, :n]
    E[:n] += change[:, n + m :]
    C[:, :n], H = shown[:, :n], shown[:, n + m :]
    added = plant.names.fresh([f"{name}_cosine"])
    names = plant.names._replace(disturbances=plant.names.disturbances + added)
    return replace(plant, A=A, C=C, E=E, H=H, names=names, hold=hold)
