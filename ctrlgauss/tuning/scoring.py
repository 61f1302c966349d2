"""From vectors of free numbers to the shares of the goals, which is all that the search sees."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..numeric.arrays import Array
from ..numeric.time.trajectories import rates
from ..plants.model import Model
from .batch import Batch
from .bench import Bench
from .calm import unrest
from .error_goal import IntegralError
from .goals import Damping, Goal
from .grids import PER_DECADE, grid_for
from .sqp import FAILED, Scores
from .structures import Structure

FOR_EFFORT, FOR_ROOM = 0.02, 0.003  # the weight of the preference; room flattens out near its best
WELL_DAMPED = 0.7
RESONANT = 0.05  # the damping below which a mode can hide between two sampled frequencies
SHORT_LINE = 2  # the poles of a longer line of delays scatter, so that they have no slopes
AT_ONCE = 2_000_000  # entries of closed loops in one batch


class Scorer:
    """The first plant is the nominal one. The grid resolves the loops of the `resolved` vectors."""

    def __init__(
        self,
        structure: Structure,
        plants: Sequence[Model],
        goals: Sequence[Goal],
        minimised: Sequence[bool],
        weights: Sequence[float],
        resolved: Sequence[Array] = (),
        has_gaps: bool = False,
        seeks_room: bool = False,
        is_calm: bool = False,
    ) -> None:
        """With `has_gaps`, the range has more plants between these."""
        self.structure, self.goals = structure, goals
        self.minimised, self.weights = minimised, weights
        self.seeks_room, self.is_calm = seeks_room, is_calm
        self.seeks_error = any(isinstance(goal, IntegralError) for goal in goals)
        self.plants = [plant.with_all_matrices() for plant in plants]
        self.times = [time for goal in goals for time in goal.times if time] or [structure.span]
        self.experiments = list(dict.fromkeys(x for goal in goals for x in goal.experiments))
        self._like = structure.controller(np.zeros(structure.size))
        self.hides_loads = is_calm and self._like.integrates
        self.period, self.span = structure.model.period, max(self.times)
        self.lag = max(plant.longest_lag for plant in plants)
        own = [np.linalg.eigvals(x.A[: x.own_states, : x.own_states]) for x in self.plants]
        self.modes = modes = rates(np.concatenate(own), self.period)
        self.resonance_moves = has_gaps and (np.abs(modes.real) < RESONANT * modes.imag).any()
        self.benches = self._benches(np.empty(0, complex))
        if len(resolved):
            poles = np.concatenate(
                [batch.poles.ravel() for batch in self._batches(np.array(resolved))]
            )
            poles = poles[np.abs(poles) ** (self.lag + 1) > 0.05] if self.period else poles
            self.benches = self._benches(rates(poles, self.period))

    def _benches(self, closed: Array) -> list[Bench]:
        sines = [1j * each.frequency - 4 / self.span for each in self.experiments if each.frequency]
        closed, is_disturbed = np.append(closed, sines), self.structure.is_disturbed
        self.grid = grid_for(self.times, self.period, self.lag, self.modes, closed, is_disturbed)
        groups = groupby(self.plants, lambda plant: (plant.names.states, plant.line))
        return [
            Bench(list(own), self._like, self.experiments, self.times, self.grid, self.hides_loads)
            for _, own in groups
        ]

    def _batches(self, vectors: Array, is_near: bool = False) -> list[Batch]:
        controllers = self.structure.controller(vectors)
        return [Batch(bench, controllers, is_near) for bench in self.benches]

    def _shares(self, goal: Goal, batches: list[Batch]) -> list[Array]:
        """For each batch, controllers × plants × any number. A nominal goal has one plant."""
        own = slice(1 if goal.nominal else None)
        found = (goal.shares(batch) or [np.zeros((*batch.shape, 1))] for batch in batches[own])
        return [np.concatenate(parts, axis=2)[:, own] for parts in found]

    def levels(self, vector: Array) -> Array:
        """The worst share of each goal, on each plant; without the weights."""
        batches = self._batches(vector[None])
        found = np.zeros((len(self.goals), len(self.plants)))
        for index, goal in enumerate(self.goals):
            worst = np.concatenate([each[0].max(axis=1) for each in self._shares(goal, batches)])
            found[index, : len(worst)] = worst
        growth = np.concatenate([rates(x.poles[0], self.period).real.max(axis=1) for x in batches])
        return np.where(
            growth < 0, np.nan_to_num(found, nan=FAILED), FAILED * (1 + growth * self.span)
        )

    def __call__(self, vectors: Array, is_near: bool = False) -> Scores:
        size = len(self.plants) * (2 * len(self.plants[0].A) + self.grid.octave) ** 2
        if not is_near and len(vectors) > max(6, most := AT_ONCE // size):
            parts = map(self, np.array_split(vectors, -(-len(vectors) // max(6, most))))
            return Scores(*(np.concatenate(each) for each in zip(*parts, strict=True)))
        batches, count = self._batches(vectors, is_near), len(vectors)
        kinds = {is_minimised: [np.zeros((count, 1))] for is_minimised in (True, False)}
        for goal, is_minimised, weight in zip(
            self.goals, self.minimised, self.weights, strict=True
        ):
            kinds[is_minimised] += [
                weight * x.reshape(count, -1) for x in self._shares(goal, batches)
            ]
        objectives, constraints = map(np.hstack, kinds.values())
        preference = np.sum([self._ringing(batch) for batch in batches], axis=0)
        if not self.seeks_error:
            preference = preference + self._preference(batches[0])
        preference = preference * (FOR_ROOM if self.seeks_room or self.seeks_error else FOR_EFFORT)
        if self.is_calm:
            minds_damping = not any(isinstance(goal, Damping) for goal in self.goals)
            preference = preference + unrest(batches, self.span, minds_damping)
            if self.seeks_room:  # room may be given up, but no limit
                constraints = np.hstack([constraints, objectives])
        is_sound = np.isfinite(objectives.sum(axis=1) + constraints.sum(axis=1) + preference)
        failed = ~(is_sound & np.all([batch.is_stable for batch in batches], axis=0))
        objectives[failed], constraints[failed], preference[failed] = FAILED, FAILED, 0.0
        features = self._features(batches[0]) if is_near else np.zeros((count, 0))
        return Scores(objectives, constraints, preference, features)

    def _preference(self, batch: Batch) -> Array:
        """Lower for margins, and for poles that are not needlessly fast, slow or lightly damped."""
        # Only what is above 1 counts, or a crossover beyond the grid would look like a fine margin.
        margins = np.log(np.mean(np.maximum(batch.peaks[:, 0], 1) ** 8, axis=1)) / 4
        if self.lag > SHORT_LINE:
            S = batch.sensitivity[:, :, :, 0]
            passed = (np.abs(S - np.eye(len(S))[..., None, None]) ** 2).sum(axis=(0, 1))
            return margins + np.log(passed @ batch.bench.weights + self.period / self.span)
        poles = batch.first_poles
        poles = ((poles - 1) / self.period if self.period else poles) * self.span
        sizes = np.abs(poles)
        fast = np.log(np.hypot(5, sizes)) ** 2 / 5
        light = 4 * np.maximum(0, WELL_DAMPED + poles.real / sizes) ** 2
        return margins + (fast + light + np.log1p(2 / np.abs(poles.real))).mean(axis=1)

    def _ringing(self, batch: Batch) -> Array:
        """A barrier against cancelling a resonance that moves over the range.

        That saves effort, and leaves a pole next to the boundary on some plant, where no sampled
        frequency shows it and the next plant may be unstable.
        """
        if not self.resonance_moves or self.lag > SHORT_LINE:
            return np.zeros(batch.shape[0])
        poles = rates(batch.poles, self.period)
        return np.log1p((RESONANT * poles.imag / poles.real) ** 2).sum(axis=2).mean(axis=1) / 2

    def _features(self, batch: Batch) -> Array:
        """What a change of the gains is measured by: S, and each signal against its own peak."""
        count, plants = batch.shape
        S = np.moveaxis(batch.sensitivity[..., ::2], 2, 0).reshape(count, -1)
        parts = [part / np.sqrt(plants * PER_DECADE / 2) for part in (S.real, S.imag)]
        for experiment in self.experiments:
            for rows in (batch.rows.controls, list(batch.rows.errors.values())):
                signals = batch.signals(experiment)[:, 0, rows, ::4]
                peaks = np.abs(signals[0]).max(axis=1, keepdims=True)
                peaks = np.maximum(peaks, 0.1 * peaks.max() + 1e-300)  # a faint one is no measure
                if np.abs(signals - signals[0]).max() > 0.1 * peaks.max():
                    continue  # nor are those that a feedforward cancels
                parts.append((signals / peaks).reshape(count, -1) / np.sqrt(self.grid.octave / 2))
        return np.hstack(parts)

    def growth(self, vectors: Array, is_near: bool = False) -> Scores:
        """The scores of a search for stable gains: the objective is below 1 where they are."""
        found = []
        for batch in self._batches(vectors):
            poles = np.sort(rates(batch.poles, self.period).real, axis=-1)[..., -4:]
            found.append(np.exp(np.arcsinh(poles * self.span / 4)).reshape(len(vectors), -1))
        none = np.zeros((len(vectors), 1))
        return Scores(np.nan_to_num(np.hstack(found), nan=FAILED), none, none[:, 0], none)
