"""A plant and a controller in one loop, with its true poles. It knows nothing of a request."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import AccuracyWarning, warn_caller
from ..numeric.arrays import Array, guarded
from ..numeric.assignment.assessment import TOLERATED
from ..numeric.floats import read_reals
from ..numeric.precision import as_balls
from ..numeric.time.realization import Realization
from ..numeric.time.trust import final_noise, trusted
from ..placement.observers import Observer
from ..placement.spectrum import Spectrum
from ..plants.model import Model
from .controller import Controller, Law, controller_of, selectors
from .interconnection import Closed, interconnect
from .tracking import reference_gain


@dataclass(frozen=True, eq=False)
class Loop:
    """The gains are in the model's arithmetic; the systems that follow are in doubles."""

    model: Model
    K: Any
    spectrum: Spectrum
    """That of A - BK."""
    observer: Observer | None = None
    F: Any = None
    """The gain on the measured outputs and the integrators, if the loop has no other."""

    @cached_property
    def plant(self) -> Model:
        """The model in doubles, with all its matrices."""
        return with_all_matrices(self.model.in_floats())

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it has real numbers throughout, so that it can be simulated."""
        try:
            for gain in (self.K, *([self.observer.L] if self.observer else [])):
                read_reals(gain, "the gain")
            return self.plant.period >= 0 and bool(np.isfinite(self.poles()).all())
        except ValueError:
            return False

    @property
    def states(self) -> tuple[str, ...]:
        names, observer = self.model.names, self.observer
        if observer is None:
            return names.states
        n, suffix = self.model.own_states, "observer" if observer.kind == "reduced" else "estimate"
        own = [*observer.estimated, *range(n, n + self.model.delays)]
        return names.states + names.fresh(f"{names.states[index]}_{suffix}" for index in own)

    @property
    def spectra(self) -> list[Spectrum]:
        """The loop's poles are those of these, and a 0 for each delay that an observer copies."""
        return [self.spectrum, *([self.observer.dual.verdict.spectrum] if self.observer else [])]

    @property
    def copied_delays(self) -> int:
        return self.model.delays if self.observer else 0

    def poles(self, nominal: bool = False) -> Array:
        parts = [each.nominal() if nominal else each.values() for each in self.spectra]
        return np.concatenate([*parts, np.zeros(self.copied_delays)])

    def is_stable(self) -> bool:
        return all(each.is_stable() for each in self.spectra)

    @cached_property
    def reference_gain(self) -> Any:
        """The N of u = Nr - Kx, or of u = Nr - Fy."""
        N = reference_gain(self.model, self.K, self.spectrum)
        if self.F is None:
            return N
        rows = list(self.model.measured)
        return N + self.F[:, : len(rows)] @ self.model.D[rows, :] @ N

    def controller(
        self, tracks: bool, convert: Callable[[Any, str], Array] = read_reals
    ) -> Controller:
        """With `tracks` it has its reference gain, and else 0 for it."""
        N = np.zeros((self.K.shape[0], len(self.model.tracked)))
        law = Law(convert(self.K, "the gain"), convert(self.reference_gain, "N") if tracks else N)
        if self.F is not None:
            law = law._replace(F=convert(self.F, "F"))
        if (observer := self.observer) is not None:
            law = law._replace(
                L=convert(observer.L, "L"), kind=observer.kind, estimated=observer.estimated
            )
        return controller_of(self._plant_in(convert), law)

    def closed(self, tracks: bool, convert: Callable[[Any, str], Array] = read_reals) -> Closed:
        with guarded():
            return interconnect(self._plant_in(convert), self.controller(tracks, convert))

    def _plant_in(self, convert: Callable[[Any, str], Array]) -> Model:
        return (
            self.plant if convert is read_reals else with_all_matrices(self.model.mapped(convert))
        )

    def realized(
        self, inputs: Array, tracks: bool = False, start: Array | None = None
    ) -> Realization:
        """The loop from these combinations of the inputs of `Closed`, to all of its outputs.

        With an initial state `start`, that is the one column of B. Warns if it is in doubt.
        """
        system, error = self._cached(inputs, tracks, start)
        warn_of_error(error)
        return system

    def is_trusted(self, inputs: Array, tracks: bool = False) -> bool:
        """Whether `realized` has no doubt to warn of."""
        return self._cached(inputs, tracks, None)[1] <= TOLERATED

    def _cached(
        self, inputs: Array, tracks: bool, start: Array | None
    ) -> tuple[Realization, float]:
        key = inputs.tobytes(), inputs.shape, tracks, None if start is None else start.tobytes()
        if (found := self._realized.get(key)) is None:
            if len(self._realized) > 8:
                self._realized.clear()
            found = self._realized[key] = self._realize(inputs, tracks, start)
        return found

    def _realize(
        self, inputs: Array, tracks: bool, start: Array | None
    ) -> tuple[Realization, float]:
        def parts(closed: Closed) -> tuple[Array, Array, Array, Array]:
            B = closed.B @ inputs if start is None else start[:, None]
            return closed.A, B, closed.C, closed.D @ inputs

        closed = self.closed(tracks)
        system = Realization(*parts(closed), self.poles(), self.model.period)
        if not np.isfinite(system.poles).all():
            raise ValueError("the loop is too sensitive, or too large in scale, to be simulated")
        with guarded():
            P, Q, U = (np.abs(M) for M in closed.terms)
            A_sizes, B_sizes = np.hsplit(P + Q @ U, [len(P)])
            if start is None:
                system = system._replace(
                    noise=final_noise(system, A_sizes, B_sizes @ np.abs(inputs))
                )
            return trusted(system, A_sizes, lambda: parts(self.closed(tracks, as_balls)))

    @cached_property
    def _realized(self) -> dict[Any, tuple[Realization, float]]:
        return {}

    @cached_property
    def channels(self) -> "Channels":
        m = self.K.shape[0]
        sizes = len(self.model.tracked), len(self.model.names.disturbances), m, m
        return Channels(*(block.T for block in selectors(*sizes)))

    @property
    def output_rows(self) -> slice:
        return slice(len(self.plant.C))

    @property
    def control_rows(self) -> slice:
        return slice(len(self.plant.C), len(self.plant.C) + self.K.shape[0])


class Channels(NamedTuple):
    """For each kind of input of `Closed`, the columns that pick it."""

    references: Array
    disturbances: Array
    loads: Array
    known: Array


def with_all_matrices(model: Model) -> Model:
    """With the states as outputs if it has none, and an empty E and H if nothing disturbs it."""
    n, m = model.B.shape
    if model.C is None:
        names = model.names._replace(outputs=model.names.states)
        model = replace(model, C=np.eye(n), D=np.zeros((n, m)), names=names)
    E = np.zeros((n, 0)) if model.E is None else model.E
    return replace(
        model, E=E, H=np.zeros((len(model.C), E.shape[1])) if model.H is None else model.H
    )


def warn_of_error(error: float) -> None:
    if error > TOLERATED:
        warn_caller(
            f"The loop is too sensitive or too stiff to be simulated in floating point: this "
            f"result may be off by {min(error, 1):.0e} (relative).",
            AccuracyWarning,
        )
