"""A controller is a value: gains, an observer and an internal model. It knows no true plant.

Its arithmetic is written once, as `stages`. Composed, they are the linear system that every loop is
built from; printed, they are the firmware. The arrays may be doubles, balls or rationals, and the
gains may be stacks of them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..numeric.arrays import Array, inverse
from ..numeric.floats import read_reals
from ..numeric.precision import any_inverse
from ..placement.observers import split_by_sensors
from ..plants.machine import sensor_of
from ..plants.model import Model
from ..plants.ranges import has_range

Convert = Callable[[Any, str], Array]


class Stage(NamedTuple):
    """A signal that is a sum of matrices times earlier signals."""

    name: str
    terms: list[tuple[Array, str]]


class LinearController(NamedTuple):
    """c' = Ac + B[s; r; u] and u = Cc + D[s; r; u].

    s are the sensors, r the references and u the controls as they were applied. The states c are
    the internal model's, the observer's, and then the memory of past controls.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    estimate: Array | None = None
    """The estimate of the plant's own states, from [c; s; r; u]."""

    @property
    def without_echo(self) -> Array:
        """I less the direct gain from the controls to the command.

        The firmware solves for its command, and then limits it. What that cuts off, times this, is
        the cut that the stages see.
        """
        return np.eye(len(self.C)) - self.D[:, -len(self.C) :]

    def solved(self) -> tuple[Array, Array, Array, Array]:
        """From the sensors and the references alone, given that it knows its own output."""
        m = len(self.C)
        solve = inverse(self.without_echo)
        if not np.isfinite(solve).all():
            raise ValueError(
                "the controller needs its own output at once, through D and L; change L"
            )
        C, D, echo = solve @ self.C, solve @ self.D[:, :-m], self.B[:, -m:]
        return self.A + echo @ C, self.B[:, :-m] + echo @ D, C, D


@dataclass(frozen=True, eq=False)
class Controller:
    """u = Nr - Kx, on the states or on an observer's estimate, or else u = Nr - Fy."""

    model: Model
    """What it takes the plant to be, with the internal model; the gains are in its arithmetic."""
    K: Any
    reference: Any = None
    """N, or a function that works it out and may refuse; None for no gain on the references."""
    F: Any = None
    L: Any = None
    kind: str = "full"
    estimated: tuple[int, ...] = ()
    """The states that a reduced observer estimates."""
    unread: tuple[int, ...] = ()
    """The states that state feedback does without."""
    reads_tracked: bool = True
    """False if state feedback works the tracked outputs out from the states."""
    rounding: Callable[[Array], Array] | None = None
    """What the firmware does to each constant."""
    Lp: Any = None
    """The gain from the innovation to a current estimator's prediction; None if that is AL."""

    @cached_property
    def N(self) -> Any:
        return self.reference() if callable(self.reference) else self.reference

    @property
    def reads_states(self) -> bool:
        return self.F is None and self.L is None

    @property
    def sensed_states(self) -> list[int]:
        own = range(self.model.own_states if self.reads_states else 0)
        return [index for index in own if index not in self.unread]

    @property
    def sensed_outputs(self) -> list[int]:
        """An observer has an estimate of a tracked output with no sensor; the others need one."""
        model = self.model
        rows = [] if self.reads_states else list(model.measured)
        if model.internal.order and self.L is None and self.reads_tracked:
            rows += [row for row in model.tracked if row not in rows]
        return rows

    @property
    def sensors(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The names of the states that it reads, and of the outputs."""
        names = self.model.names
        states = tuple(names.states[index] for index in self.sensed_states)
        return states, tuple(names.outputs[row] for row in self.sensed_outputs)

    @property
    def observed(self) -> tuple[int, ...]:
        """The plant's states that the observer has a state for."""
        if self.L is None:
            return ()
        return self.estimated if self.kind == "reduced" else tuple(range(self.model.own_states))

    @property
    def memory(self) -> int:
        """How many past controls it keeps."""
        return self.model.delays if self.F is None else 0

    @property
    def states(self) -> list[str]:
        """The names of the observer's states, and of the memory."""
        model, suffix = self.model, "observer" if self.kind == "reduced" else "estimate"
        own = [*self.observed, *range(model.own_states, model.own_states + self.memory)]
        return [f"{model.names.states[k]}_{'memory' if self.L is None else suffix}" for k in own]

    def mapped(self, convert: Convert, tracks: bool) -> "Controller":
        """In arrays. Without `tracks` the gain on the references is 0, and need not exist."""
        model = self.model.in_floats() if convert is read_reals else self.model.mapped(convert)
        gains = {name: getattr(self, name) for name in ("K", "F", "L", "Lp")}
        gains["reference"] = self.N if tracks else None
        arrays = {name: None if M is None else convert(M, "the gain") for name, M in gains.items()}
        return replace(self, model=model.with_all_matrices(), **arrays)  # type: ignore[arg-type]

    def on_fewest_sensors(self) -> "Controller":
        """State feedback needs no sensor for a tracked output that its states always give."""
        model = self.model
        if not self.reads_states or not model.internal.order:
            return self
        rows = list(model.tracked)
        is_given = not model.H[rows].any()
        if has_range(model.description) or (model.description and model.description.point):
            states = replace(model, measured=model.tracked)
            count = sum(sensor_of(states, k) is not None for k in range(model.own_states))
            is_given &= count == len(rows)
        return replace(self, reads_tracked=not is_given)

    def sizes(self) -> dict[str, int]:
        """Those of the signals that the stages start from."""
        model = self.model
        return {
            "internal": model.internal.order,
            "observer": len(self.observed),
            "states": len(self.sensed_states),
            "outputs": len(self.sensed_outputs),
            "memory": self.memory,
            "references": len(model.tracked),
            "controls": model.B.shape[1],
        }

    def stages(self) -> list[Stage]:
        """They end in the command, the changes of the states, and the next memory."""
        model, discrete = self.model, self.model.discrete
        n, internal = model.own_states, model.internal
        line, columns = (
            slice(n, n + self.memory),
            self.sensed_states if self.reads_states else slice(n),
        )
        stages, state = ([], "states") if self.L is None else self._observer()
        rows, tracked = self.sensed_outputs, list(model.tracked)
        if self.F is None:
            command = [(-self.K[..., columns], state), (-self.K[..., line], "memory")]
            command.append((-self.K[..., model.plant_states :], "internal"))
        else:
            count = len(model.measured)
            command = [(-self.F[..., :count] @ _unit(len(rows))[:count], "outputs")]
            command.append((-self.F[..., count:], "internal"))
        if self.N is not None:
            command.append((self.N, "references"))
        stages.append(Stage("command", command))
        if internal.order:
            picked = np.equal.outer(tracked, rows).astype(int)
            error = [(picked, "outputs"), (-_unit(len(tracked)), "references")]
            if (unsensed := 1 - picked.sum(axis=1, keepdims=True)).any():
                C, D = model.C[tracked] * unsensed, model.D[tracked] * unsensed
                error += [(C[:, columns], state), (C[:, line], "memory"), (D, "controls")]
            turn = internal.A - discrete * _unit(internal.order)
            stages.append(Stage("error", error))
            stages.append(Stage("internal_change", [(turn, "internal"), (internal.B, "error")]))
        if self.memory:
            shift = [(model.A[line, line], "memory"), (model.B[line], "controls")]
            stages.append(Stage("next_memory", shift))
        return self._rounded(stages)

    def _rounded(self, stages: list[Stage]) -> list[Stage]:
        if (rounding := self.rounding) is None:
            return stages
        return [Stage(name, [(rounding(M), of) for M, of in terms]) for name, terms in stages]

    def _observer(self) -> tuple[list[Stage], str]:
        """Its stages, and the name of the estimate."""
        model, L = self.model, self.L
        n, rows, line = (
            model.own_states,
            list(model.measured),
            slice(model.own_states, model.plant_states),
        )
        C, late, D = model.C[rows, :n], model.C[rows, line], model.D[rows]
        state = "observer" if self.kind == "full" else "estimate"
        drift = [
            (model.A[:n, :n] - model.discrete * _unit(n), state if self.Lp is None else "observer"),
            (model.A[:n, line], "memory"),
            (model.B[:n], "controls"),
        ]
        sensed = [(_unit(len(rows)), "outputs"), (-D, "controls")]
        innovation = Stage("innovation", [*sensed, (-C, "observer"), (-late, "memory")])
        if self.kind == "full":
            return [innovation, Stage("observer_change", [*drift, (L, "innovation")])], state
        if self.kind == "current":
            update = (_unit(n), "correction") if self.Lp is None else (self.Lp, "innovation")
            return [
                innovation,
                Stage("correction", [(L, "innovation")]),
                Stage("estimate", [(_unit(n), "observer"), (_unit(n), "correction")]),
                Stage("observer_change", [update, *drift]),
            ], state
        P, Q = split_by_sensors(C, list(self.estimated), any_inverse)
        shift = model.A[line, line] - _unit(model.delays)
        change = [
            (_unit(n)[list(self.estimated)] - L @ C, "drift"),
            (-L @ late @ shift, "memory"),
            (-L @ late @ model.B[line], "controls"),
        ]
        return [
            Stage("sensed", sensed),
            Stage("estimate", [(P + Q @ L, "sensed"), (Q, "observer"), (-P @ late, "memory")]),
            Stage("drift", drift),
            Stage("observer_change", change),
        ], state

    def linear(self, shares_line: bool = False) -> LinearController:
        """With `shares_line` it reads the past controls, after its sensors, and keeps none."""
        sizes = self.sizes()
        own = ["internal", "observer", *["memory"] * (not shares_line)]
        order = own + [name for name in sizes if name not in own]
        maps = composed(self.stages(), {name: sizes[name] for name in order}, self.K.dtype)
        count = sum(sizes[name] for name in own)
        rows = np.zeros((*self.K.shape[:-2], count, sum(sizes.values())), self.K.dtype)
        first = 0
        for name in (name for name in own if sizes[name]):
            kept = maps[name] * int(self.model.discrete)
            advance = maps["next_memory"] if name == "memory" else maps[f"{name}_change"] + kept
            rows[..., first : first + sizes[name], :], first = advance, first + sizes[name]
        command = maps["command"]
        estimate = None if self.L is None else maps.get("estimate", maps["observer"])
        return LinearController(
            rows[..., :count],
            rows[..., count:],
            command[..., :count],
            command[..., count:],
            estimate,
        )


def composed(stages: list[Stage], sizes: Mapping[str, int], kind: Any = float) -> dict[str, Array]:
    """Every signal as a map from the first ones, which stand one after the other."""
    width, places, first = sum(sizes.values()), {}, 0
    for name, size in sizes.items():
        places[name], first = slice(first, first + size), first + size
    whole = np.eye(width, dtype=kind)
    maps = {name: whole[place] for name, place in places.items()}
    for name, terms in stages:
        total = np.zeros((*np.broadcast_shapes(*(M.shape[:-1] for M, _ in terms)), width), kind)
        for matrix, source in terms:
            if source in places:
                total[..., places[source]] += matrix
            else:
                total = total + matrix @ maps[source]
        maps[name] = total
    return maps


def _unit(size: int) -> Array:
    """In integers, which mix with any arithmetic."""
    return np.eye(size, dtype=int)
