"""The same plant about another operating point: where its tracked outputs rest at other values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals, to_reals
from .description import Description, OperatingPoint
from .equations import differences
from .equations.functions import Differentiable, Function, Numbers
from .equations.rest import Found, Rest, followed
from .model import Model, model_of
from .names import Names
from .real_values import equations_of
from .sampling.sampled_plant import sampled


class _Held(Differentiable):
    """A plant's equations, with a constraint for each tracked output. Their levels are the p."""

    def __init__(self, given: Description, tracked: list[int]) -> None:
        self.names, self.parameters, self.constraints = given.names, (), len(tracked)
        self.tracked, self.is_discrete = tracked, bool(given.dt)
        A, B, C, D = (to_reals(given.tables[name], name) for name in "ABCD")
        self.linear, self.equations = np.block([[A, B], [C, D]]), equations_of(given)
        zeros = [np.zeros(len(names)) for names in given.names[:3]]
        x, u, y = (read_reals(each, "the operating point") for each in (given.point or zeros)[:3])
        self.origin, self.levels = np.append(x, u), np.append(x * self.is_discrete, y)

    rates: Function = None  # type: ignore[assignment]
    outputs: Function = None  # type: ignore[assignment]

    def whole(self, z: Array) -> Array:
        """The rates or the next states, and all the outputs."""
        found, n = self.levels + self.linear @ (z - self.origin), len(self.names.states)
        if self.equations:
            equations, values = self.equations
            point = z[:n].tolist(), z[n:].tolist(), values, 0.0
            found[:n] = equations.rates(*point)
            found[n:] = equations.outputs(*point) if equations.names.outputs else found[n:]
        return found

    def whole_slopes(self, z: Array) -> Array:
        """Where the equations have none, as at a kink, they are those of the first point."""

        def values(point: Array) -> Array:
            try:
                return self.whole(point)
            except Exception:  # a search probes where the machine never goes
                return np.full(len(self.linear), np.nan)

        found = differences.slopes(values, z) if self.equations else self.linear
        return np.where(np.isfinite(found), found, self.linear)

    def evaluated(self, z: Array, p: Numbers) -> Numbers:
        rates, outputs = np.split(self.whole(z), [len(self.names.states)])
        return [*(rates - z[: len(rates)] * self.is_discrete), *(outputs[self.tracked] - p)]

    def values(self, z: Array, p: Numbers) -> Array:
        return super().values(z, p)[: len(self.names.states) + self.constraints]

    def jacobian(self, z: Array, p: Numbers) -> Array:
        rates, outputs = np.split(self.whole_slopes(z), [len(self.names.states)])
        return np.vstack([rates - np.eye(*rates.shape) * self.is_discrete, outputs[self.tracked]])

    def rough_jacobian(self, z: Array, p: Numbers) -> Array:
        if not self.equations:
            return self.jacobian(z, p)
        return differences.rough_slopes(lambda point: self.values(point, p), z)


def moved(model: Model, levels: Mapping[str, float]) -> Model:
    """With these tracked outputs at these values, and the other ones and the disturbances still.

    A plant with equations is linearised there. The result is in floats, and has no range.
    """
    given = model.description
    assert given is not None
    origin, n = given.unsampled, len(given.unsampled.names.states)
    held = _Held(origin, list(model.tracked))
    first = held.levels[n:][held.tracked]
    last = np.array([levels.get(x, y) for x, y in zip(model.tracked_names, first, strict=True)])
    free = np.append(np.ones(n, bool), np.isin(range(len(origin.names.inputs)), given.controls))

    def way(share: float) -> Rest:
        return Rest(held, free, (first + share * (last - first)).tolist(), held.origin[~free])

    with guarded():
        found, share = followed(way, Found(held.origin, True, way(0).slopes(held.origin)))
        if share < 1 or not found.is_met:
            place = ", ".join(f"{name} = {value:.6g}" for name, value in levels.items())
            raise ValueError(f"the machine cannot rest at {place}: no equilibrium was found there")
        outputs, slopes = held.whole(found.z)[n:], held.whole_slopes(found.z)
    outputs[held.tracked] = last
    x, u = np.split(found.z, [n])
    point = OperatingPoint(tuple(x.tolist()), tuple(u.tolist()), tuple(outputs.tolist()))
    tables = {"A": slopes[:n, :n], "B": slopes[:n, n:], "C": slopes[n:, :n], "D": slopes[n:, n:]}
    changes: dict[str, Any] = {"point": point, "family": None, "exact": False, "travel": None}
    origin = origin._replace(tables=tables, equations=held.equations, **changes)
    if given.sampling is None:
        there = origin
    else:
        own = sampled(origin, *given.sampling[1:])
        names: Names = given.names._replace(states=own.names.states)
        there = given._replace(
            tables=own.tables, names=names, past=own.past, sampling=own.sampling, **changes
        )
    found_model = model_of(there._replace(dt=model.dt), model.internal.frequencies)
    return replace(found_model, firmware_limits=model.firmware_limits, is_moved=True)
