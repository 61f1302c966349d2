"""A structure is a map from a vector of free numbers to a Controller, with its starts."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from ..controllers.blocks import Feedforward, OutputGain, StateGain, StateSensors
from ..controllers.controller import Controller, feedback
from ..controllers.observer_blocks import CurrentObserver, FullObserver
from ..loops.scenarios import Experiment
from ..numeric.arrays import Array, column_norms, inverse, power_of_two
from ..numeric.assignment.actuator import actuator_of
from ..numeric.frequency.direct import plant_response
from ..numeric.scaling import reached_states
from ..plants.model import Model
from ..plants.reading.model_reader import measured_names, sensed_names
from ..plants.reading.patterns import free_entries, sensed
from ..plants.real_values import noise_of
from .starts import placements, prediction_of, recipes, regulators, response_at

FREE_LINE = 3  # samples of delay up to which each past control has a gain of its own
RANDOM_STARTS = 60

Label = tuple[str, str, str]
"""A gain, with the names of one of its rows and one of its columns."""


class Mixing(NamedTuple):
    """Of a part that shares its controls with other parts, as an axis shares the rotors."""

    inputs: Array
    """Columns of combinations of the controls, which act on it alone."""
    projection: Array
    """Takes the other parts' combinations out of the controls."""


class Structure(ABC):
    has_close_starts = False
    """Whether its best start is near the controller of least error."""
    worth_a_survey = 1.01
    """The factor on the worst share for which another search of the range pays."""

    def __init__(
        self,
        model: Model,
        span: float,
        efforts: Array,
        experiments: Sequence[Experiment],
        mixing: Mixing | None = None,
    ) -> None:
        """`span` is the time that the goals are about, and `efforts` the sizes of the controls."""
        self.model, self.span, self.efforts = model.with_all_matrices(), span, efforts
        unmixed = Mixing(np.eye(len(efforts)), np.eye(len(efforts)))
        self.inputs, self.projection = mixing or unmixed
        self.is_mixed = mixing is not None
        self.tracks = any(each.tracks for each in experiments)
        self.is_disturbed = not all(each.tracks for each in experiments)

    def for_span(self, span: float) -> Self:
        """The same, for goals about another time."""
        other = copy.copy(self)
        other.span = span
        for name in ("sizes", "units", "directions", "_sensor_sizes"):
            vars(other).pop(name, None)
        return other

    @abstractmethod
    def controller(self, vectors: Array) -> Controller:
        """For one vector, or a stack of them."""

    @abstractmethod
    def starts(self) -> Array: ...

    @property
    @abstractmethod
    def units(self) -> Array:
        """The natural size of each number."""

    @cached_property
    def directions(self) -> Array:
        """Rows that span the changes that the search may make."""
        return np.eye(self.size)

    @property
    def labels(self) -> list[Label]:
        """Which entry each number is; without them a plant is not tuned part by part."""
        return []

    @property
    def size(self) -> int:
        return len(self.units)

    def taken_from(self, part: "Structure", vectors: Array) -> Array:
        """The vectors of a part of the plant as its own, with 0 for all other entries."""
        places = {label: index for index, label in enumerate(self.labels)}
        found = np.zeros((*vectors.shape[:-1], len(places)))
        found[..., [places[label] for label in part.labels]] = vectors
        return found

    @cached_property
    def sizes(self) -> Array:
        """The size that full controls give each state in a quarter of the span.

        A disturbance counts as much as the controls do, on the states that both reach.
        """
        model, m = self.model, len(self.efforts)
        inputs = np.hstack([model.B * self.efforts, model.E])
        answers = np.abs(response_at(model.A, inputs, model.period, 4 / self.span))
        sizes = column_norms(answers[:, :m].T)
        for own in answers[:, m:].T:
            both = (own > 0) & (sizes > 0)
            factor = np.median(sizes[both] / own[both]) if both.any() else 1.0
            sizes = np.where(sizes > 0, sizes, own * factor)
        return np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)

    def state_gains(self) -> list[Array]:
        """Regulators, on the combinations of the controls that it may use."""
        model, ahead = self.model, prediction_of(self.model)
        inputs = np.diag(self.efforts)
        if self.is_mixed:
            inputs = self.inputs / np.abs(self.inputs / self.efforts[:, None]).max(axis=0)
        weighed = [np.eye(len(model.A))[model.plant_states :]]
        if self.is_disturbed or not model.internal.order:
            weighed.append(model.C[list(model.tracked)])
        C = np.vstack(weighed)[:, ahead.states]
        span = max(self.span - model.period * model.longest_lag, self.span / 10)
        chosen = recipes(span, 6 if self.is_disturbed else 3)
        found = regulators(ahead.A, ahead.B @ inputs, C, model.period, chosen)
        found += placements(ahead.A, ahead.B @ inputs, model.period, span)
        return [inputs @ K @ ahead.rows for K in found]

    def unit_gain(self, K: Array) -> Array | None:
        """The N of unit DC gain for these state gains, where the loop needs one."""
        model, n, rows = self.model, self.model.plant_states, list(self.model.tracked)
        if model.internal.integrates or not self.tracks:
            return None
        A, B, C, D, K = model.A[:n, :n], model.B[:n], model.C[rows, :n], model.D[rows], K[..., :n]
        dc = np.eye(n) if model.discrete else 0
        gain = (C - D @ K) @ inverse(dc - A + B @ K) @ B + D
        N = inverse(gain) if len(rows) == B.shape[1] else gain.mT @ inverse(gain @ gain.mT)
        N = self.projection @ N if self.is_mixed else N
        return np.nan_to_num(N, posinf=0, neginf=0) if model.internal.order else N


class StateFeedback(Structure):
    """u = Nr - Kx. A long line of delays has no free gains of its own: K predicts across it."""

    only_predicts = False
    """Whether a short line has none either."""

    def controller(self, vectors: Array) -> Controller:
        K = vectors.reshape(*vectors.shape[:-1], *self.model.B.T.shape)
        return feedback(
            self.model, StateGain(K), self.unit_gain(K), StateSensors()
        ).on_fewest_sensors()

    def starts(self) -> Array:
        return np.array([K.ravel() for K in self.state_gains()])

    @property
    def labels(self) -> list[Label]:
        return list(product("K", self.model.names.inputs, self.model.names.states))

    @cached_property
    def units(self) -> Array:
        return np.outer(self.efforts, 1 / self.sizes).ravel()

    @cached_property
    def directions(self) -> Array:
        model, ahead = self.model, prediction_of(self.model)
        controls, lags = np.array(model.line, int).reshape(-1, 2).T
        unit, states = np.eye(len(model.A)), np.setdiff1d(np.arange(len(ahead.A)), self.ignored)
        own_share = self.projection[np.ix_(controls, controls)] * np.equal.outer(lags, lags)
        present, past = unit[ahead.states[states]], unit[model.own_states : model.plant_states]
        past = own_share @ past
        signals = np.vstack([present, past])
        if self.only_predicts:
            signals = ahead.rows[states]
        elif model.longest_lag > FREE_LINE:
            ends = past[(lags == 1) | (lags == model.longest_lag)]
            signals = np.vstack([ahead.rows[states], present, ends])
        return np.kron(self.inputs.T, _independent(signals, 1 / self.sizes))

    @property
    def ignored(self) -> Array:
        """The plant's own states that get no free gain."""
        return np.zeros(0, int)


def _independent(rows: Array, units: Array) -> Array:
    """Rows with the same span, orthonormal in these units."""
    scaled = rows / units
    scaled = scaled[scaled.any(axis=1)]
    _, values, Vh = np.linalg.svd(scaled / column_norms(scaled.T)[:, None], full_matrices=False)
    return rows if len(rows) == np.count_nonzero(values > 1e-4) else Vh[values > 1e-4] * units


class StructuredGain(Structure):
    """u = Nr - Fy on the measured outputs, or a state gain with a pattern of zeros."""

    @cached_property
    def _sensed(self) -> tuple[Array, Array]:
        return sensed(self.model)

    def controller(self, vectors: Array) -> Controller:
        (C, D), model = self._sensed, self.model
        F = vectors.reshape(*vectors.shape[:-1], len(self.efforts), len(C))
        through = np.eye(len(self.efforts)) + F @ D
        K = inverse(through) @ F @ C if D.any() else F @ C
        N = self.unit_gain(K)
        if not model.reads_outputs:
            return feedback(model, StateGain(K), N, StateSensors())
        return feedback(model, OutputGain(F, K), None if N is None else through @ N)

    @cached_property
    def units(self) -> Array:
        sizes = np.abs(self._sensed[0]) @ self.sizes
        return np.outer(self.efforts, 1 / np.where(sizes > 0, sizes, 1.0)).ravel()

    @cached_property
    def directions(self) -> Array:
        if self.is_mixed:  # then all entries are free
            return np.kron(self.inputs.T, np.eye(len(self._sensed[0])))
        return np.eye(self.size)[free_entries(self.model).ravel()]

    @property
    def labels(self) -> list[Label]:
        return list(product("F", self.model.names.inputs, gain_columns(self.model)))

    def starts(self) -> Array:
        """The gains that act most like the regulators, weaker ones, and random ones."""
        model, (C, D), free = self.model, self._sensed, free_entries(self.model)
        speeds = np.geomspace(0.3, 300, 25) / self.span
        points = (0.01 + 1j) * (np.minimum(speeds, 3 / model.period) if model.period else speeds)
        points, gains = np.exp(points * model.period) if model.period else points, []
        for K in self.state_gains():
            answers = plant_response(model.A - model.B @ K, model.B, np.eye(len(model.A)), points)
            x = np.hstack([*answers.real, *answers.imag])
            y, F = (C - D @ K) @ x, np.zeros(free.shape)
            sizes = power_of_two(column_norms(y.T))
            for row, used in enumerate(free):
                fit = np.linalg.lstsq((y / sizes[:, None])[used].T, K[row] @ x, rcond=None)[0]
                F[row, used] = fit / sizes[used]
            gains += [F.ravel(), F.ravel() / 5]
        rng, shape = np.random.default_rng(0), (RANDOM_STARTS, self.size)
        factors = rng.normal(size=shape) * 10 ** rng.uniform(-3, 1, (RANDOM_STARTS, 1))
        drawn = self.projection @ (free.ravel() * self.units * factors).reshape(-1, *free.shape)
        return np.vstack([gains, drawn.reshape(RANDOM_STARTS, -1)])


def gain_columns(model: Model) -> tuple[str, ...]:
    """The names of the signals that the gain, and its pattern, have a column for."""
    return sensed_names(model) if model.reads_outputs else model.names.states


def past_disturbances(model: Model) -> Array:
    """A mask of the plant's own states that are of no use to estimate: they die at once."""
    n = model.own_states
    own = model.A[:n, :n]
    is_line = (own.diagonal() == 0) & np.isin(own, (0, 1)).all(axis=1) & model.discrete
    return is_line & ~reached_states(model.A, model.B)[:n]


class ObserverFeedback(StateFeedback):
    """K on an observer of the nominal model: a current one in discrete time.

    The numbers are K, L and, beside an internal model, what is added to N.
    """

    @cached_property
    def _shapes(self) -> list[tuple[int, int]]:
        model, m = self.model, len(self.efforts)
        references = len(model.tracked) if model.internal.order and self.tracks else 0
        return [
            (m, len(model.A)),
            (model.own_states, len(model.measured)),
            (m, references),
        ]

    def controller(self, vectors: Array) -> Controller:
        ends = np.cumsum([rows * columns for rows, columns in self._shapes])
        K, L, added = (
            part.reshape(*vectors.shape[:-1], *shape)
            for part, shape in zip(np.split(vectors, ends[:-1], axis=-1), self._shapes, strict=True)
        )
        N = self.unit_gain(K)
        if added.shape[-1]:
            N = added if N is None else N + added
        kind = CurrentObserver if self.model.discrete else FullObserver
        return feedback(self.model, StateGain(K), N, kind(L, tuple(range(self.model.own_states))))

    @cached_property
    def ignored(self) -> Array:
        return np.flatnonzero(past_disturbances(self.model))

    @cached_property
    def _sensor_sizes(self) -> Array:
        sizes = np.abs(self.model.C[list(self.model.measured)]) @ self.sizes
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def units(self) -> Array:
        model = self.model
        rate = min(4 / self.span * model.period, 1.0) if model.discrete else 4 / self.span
        tracked = np.abs(model.C[list(model.tracked)]) @ self.sizes + 1e-300
        return np.concatenate(
            [
                super().units,
                rate * np.outer(self.sizes[: model.own_states], 1 / self._sensor_sizes).ravel(),
                np.outer(self.efforts, 1 / tracked[: self._shapes[2][1]]).ravel(),
            ]
        )

    @cached_property
    def directions(self) -> Array:
        (n, p), (_, references) = self._shapes[1:]
        estimated = np.delete(np.eye(n), self.ignored, axis=0)
        added = np.kron(self.inputs.T, np.eye(references))
        return block_diag(super().directions, np.kron(estimated, np.eye(p)), added)

    @property
    def labels(self) -> list[Label]:
        model, names = self.model, self.model.names
        references = [names.outputs[row] for row in model.tracked[: self._shapes[2][1]]]
        return [
            *super().labels,
            *product("L", names.states[: model.own_states], measured_names(model)),
            *product("N", names.inputs, references),
        ]

    def starts(self) -> Array:
        """Each regulator with each filter."""
        rest = np.zeros(np.prod(self._shapes[2]))
        filters = self._filters()
        return np.array([np.concatenate([K, L, rest]) for K in super().starts() for L in filters])

    def _filters(self) -> list[Array]:
        """For noise at the actuators and in the disturbances."""
        model, n = self.model, self.model.own_states
        kept, rows = np.delete(np.arange(n), self.ignored), list(model.measured)
        actuator = actuator_of(model.A, model.B, n, model.line)
        entries = [
            model.B if actuator is None else actuator.taps,
            model.E,
            model.A[:, self.ignored],
        ]
        noise = noise_of(model, [model.names.outputs[row] for row in rows])
        noise = self._sensor_sizes if noise is None or not noise.all() else noise
        A, C = model.A[np.ix_(kept, kept)], model.C[rows][:, kept] / noise[:, None]
        chosen = [each for each in recipes(self.span, 4) if each.decay * self.span < 3]
        entering = np.hstack(entries)[kept].T
        gains = regulators(A.T, C.T, entering, model.period, chosen, is_current=model.discrete)
        return [(np.eye(n)[:, kept] @ gain.T / noise).ravel() for gain in gains]


class WithFeedforward(Structure):
    """Another structure, and what is added to the gain that cancels the measured disturbances."""

    def __init__(self, inner: Structure, steps: Mapping[str, float]) -> None:
        """`steps` has the size of each disturbance that a scenario moves."""
        self.inner, self.steps = inner, steps
        self.model, self.span = inner.model, inner.span
        self.is_disturbed, self.is_mixed = True, inner.is_mixed
        self.has_close_starts, self.worth_a_survey = inner.has_close_starts, inner.worth_a_survey

    def for_span(self, span: float) -> Self:
        return type(self)(self.inner.for_span(span), self.steps)

    def controller(self, vectors: Array) -> Controller:
        own, added = np.split(vectors, [self.inner.size], axis=-1)
        added = added.reshape(*added.shape[:-1], -1, len(self.steps))
        controller, places = (
            self.inner.controller(own),
            np.equal.outer([*self.steps], self.model.fed),
        )
        return controller.with_block(Feedforward(controller.gain("M") + added @ places))

    def starts(self) -> Array:
        return np.pad(self.inner.starts(), ((0, 0), (0, self.size - self.inner.size)))

    @cached_property
    def units(self) -> Array:
        return np.append(
            self.inner.units, np.divide.outer(self.inner.efforts, [*self.steps.values()])
        )

    @cached_property
    def directions(self) -> Array:
        added = np.kron(self.inner.inputs.T, np.eye(len(self.steps)))
        return block_diag(self.inner.directions, added)

    @property
    def labels(self) -> list[Label]:
        return [*self.inner.labels, *product("M", self.model.names.inputs, self.steps)]


class Decoupled(Structure):
    """The structure of a whole plant, in which only what its parts have is free."""

    def __init__(self, whole: Structure, parts: Sequence[Structure]) -> None:
        self.whole, self.parts = whole, parts
        self.model, self.span = whole.model, whole.span
        self.is_disturbed, self.is_mixed = whole.is_disturbed, whole.is_mixed

    def for_span(self, span: float) -> Self:
        return type(self)(self.whole.for_span(span), [x.for_span(span) for x in self.parts])

    def controller(self, vectors: Array) -> Controller:
        return self.whole.controller(vectors)

    def starts(self) -> Array:
        """The parts' first ones together, then their second ones, and so on."""
        found = [self.taken_from(part, part.starts()) for part in self.parts]
        count = max(map(len, found))
        return np.sum([np.resize(own, (count, self.size)) for own in found], axis=0)

    @property
    def units(self) -> Array:
        return self.whole.units

    @cached_property
    def directions(self) -> Array:
        return np.vstack([self.taken_from(part, part.directions) for part in self.parts])

    @property
    def labels(self) -> list[Label]:
        return self.whole.labels


STRUCTURES: dict[str, type[Structure]] = {
    "state": StateFeedback,
    "output": StructuredGain,
    "observer": ObserverFeedback,
}


def structure_for(feedback: str, model: Model) -> type[Structure]:
    return StructuredGain if model.pattern else STRUCTURES[feedback]
