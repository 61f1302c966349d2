"""A plant's own equations, run on the inputs of a log."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..loops.scenarios import Experiment
from ..numeric.arrays import Array
from ..plants.description import Description
from ..plants.equations.functions import OUT_OF_DOMAIN
from ..plants.model import Model, model_of
from ..plants.ranges.members import member
from ..plants.real_values import levels_of
from ..plants.sampling.sampled_plant import sampled
from ..simulation.flight import quietly
from ..simulation.machines import machine_of
from ..simulation.ode_solver import Stopped
from .evidence import input_means
from .logs import Logs, Record

STEPS = 2000  # a longer log is run in longer steps, as far as the machine allows
FINE = 0.3  # the most that its fastest rate times such a step may be


class Replay:
    """A record's *start* is a change of the guessed states, in units that move the outputs alike.

    A linear model with no operating point is in deviations from levels that nobody knows. Those of
    the inputs then belong to the start too, and those of the outputs are solved for.
    """

    def __init__(self, plant: Description, logs: Logs) -> None:
        self.given, self.logs = plant.unsampled, logs
        self.delay = plant.sampling.delay if plant.sampling else 0.0
        self.step, self.count = _step(self.given, logs), len(self.given.names.states)
        self.rows = [self.given.names.outputs.index(name) for name in logs.outputs]
        self.has_levels = self.given.point is None
        self.sizes = np.nanstd(np.vstack([each.outputs for each in logs.records]), axis=0)
        self.nominal = self.model({})
        inputs = np.vstack([[x.first_inputs, *x.inputs] for x in logs.records])
        self.units = np.append(self._state_sizes(), inputs.std(axis=0) if self.has_levels else [])

    def model(self, values: dict[str, float]) -> Model:
        found = sampled(member(self.given, values), self.step, self.delay)
        return replace(model_of(found).with_all_matrices(), hold=None)

    def _state_sizes(self) -> Array:
        shown = self.nominal.C[self.rows] / self.sizes[:, None]
        effects = np.zeros(len(self.nominal.A))
        for _ in range(min(len(self.logs.records[0].times), 50)):
            effects, shown = np.maximum(effects, np.abs(shown).max(axis=0)), shown @ self.nominal.A
        is_seen = effects > 1e-12 * effects.max()
        return np.asarray(1 / np.where(is_seen, effects, 1.0)[: self.count])

    def _guess(self, record: Record) -> Array:
        """The state that is nearest to the operating point and gives the first readings."""
        rest = levels_of(self.nominal, self.given.names.states, "states")
        if self.has_levels:
            return np.append(rest, record.first_inputs)
        first = record.outputs[np.isnan(record.outputs).argmin(axis=0), range(len(self.rows))]
        change = np.nan_to_num(first - levels_of(self.nominal, self.logs.outputs, "outputs"))
        C = self.nominal.C[self.rows, : self.count]
        return np.asarray(rest + np.linalg.lstsq(C, change, rcond=1e-9)[0])

    def run(self, model: Model, record: Record, start: Array) -> tuple[Array, Array]:
        """The outputs at its rows; and how far from rest it starts, if it is said to rest."""
        state, levels = np.split(self._guess(record) + start * self.units, [self.count])
        times, lead = record.times - record.times[0], len(model.A) - self.count + 1
        logged = input_means(times, record.inputs - record.first_inputs, self.step).T
        logged = np.pad(logged, ((lead, 0), (0, 0))) + record.first_inputs  # to fill a dead time
        machine = machine_of(model, Experiment(None, "", float(self.sizes.min())), len(logged))
        names = model.names.inputs + model.names.disturbances
        inputs = np.tile(machine.u0, (len(logged), 1))
        columns = [names.index(name) for name in self.logs.inputs]
        inputs[:, columns] = logged - levels if self.has_levels else logged
        grid = (np.arange(len(inputs)) - lead) * self.step
        x, outputs = machine.x0.copy(), np.full((len(inputs), len(machine.y0)), np.inf)
        motion = np.zeros(self.count)
        with quietly(), suppress(Stopped, *OUT_OF_DOMAIN):
            for k, (u, time) in enumerate(zip(inputs.tolist(), grid.tolist(), strict=True)):
                if k == lead and record.before is not None:
                    motion = (x[: self.count] - state) / self.units[: self.count] * len(inputs)
                if k <= lead:
                    x[: self.count] = state
                outputs[k] = machine.outputs(x, u, time)
                x = machine.advanced(x, u, time)
        found = np.column_stack([np.interp(times, grid, outputs[:, row]) for row in self.rows])
        if self.has_levels:
            found += np.nanmean(record.outputs - found, axis=0)
        return found, motion


def _step(given: Description, logs: Logs) -> float:
    if given.dt:
        return logs.tick if given.dt is True else float(given.dt)
    fastest = np.abs(np.linalg.eigvals(np.array(given.tables["A"], float))).max() + 1e-300
    rows = sum(len(each.times) for each in logs.records)
    return logs.tick * max(1, int(min(rows / STEPS, FINE / fastest / logs.tick)))
