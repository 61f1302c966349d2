"""The machine at rest along its travel, on the corners of its range; and why it cannot rest."""

from typing import Any, NamedTuple

import numpy as np

from ..controllers.controller import Controller
from ..display import wording
from ..loops.figures import LoopFigures
from ..loops.other_plants import PlantRange, loop_on
from ..loops.response_curves import Response
from ..loops.scenarios import Experiment
from ..plants.model import Model
from ..plants.moved import moved
from ..plants.real_values import equations_of, levels_of
from ..tuning.impossibility import cannot_rest
from ..tuning.range_search import corners, outline
from .moves import Moves

FRACTIONS = (0.5, 0.0, 1.0, 0.25, 0.75)  # of the travel
FINE = 33  # places along it, between which a level at rest is interpolated


class NoRest(ValueError):
    """The machine cannot stand somewhere in its travel, however slowly it gets there."""


class Station(NamedTuple):
    corner: int
    fractions: tuple[float, ...]
    where: dict[str, Any]
    """The parameters of its plant."""
    figures: LoopFigures

    def response(self, name: str) -> Response:
        """To a unit step in the reference of a tracked output."""
        found = self.figures.response(Experiment("reference", name))
        assert found is not None
        return found

    def level(self, name: str) -> float:
        return float(levels_of(self.figures.plant, [name], "outputs")[0])


def stations_of(model: Model, controller: Controller, moves: Moves) -> list[Station]:
    """Raises NoRest, with the limit that fails and where."""
    count, plants, found = len(moves.names), PlantRange(model), list[Station]()
    places = [(x,) * count for x in FRACTIONS]
    places += [tuple((x + 1) / 2 for x in corner) for corner in corners(count, 8)]
    signals, middles = model.names.states + model.names.inputs, list[Model]()
    for point in outline(plants):
        where = {name: x for name, x in plants.where(point).items() if name not in signals}
        middle = _resting(plants.at(point), moves, places[0], where)
        if any(_is_same(middle, other) for other in middles):
            continue  # they differed only in their place in the travel
        middles.append(middle)
        for place in dict.fromkeys(places):
            plant = middle if place == places[0] else _resting(middle, moves, place, where)
            figures = LoopFigures(loop_on(plant, controller, is_verified=False), is_brief=True)
            found.append(Station(len(middles) - 1, place, where, figures))
            if fault := _fault(found[-1], moves):
                raise NoRest(f"at {wording.place(_place(moves, place) | where)}, {fault}")
        for place in _extremes(found[-len(set(places)) :][: len(FRACTIONS)], moves):
            if fault := _fault_at_rest(_resting(middle, moves, place, where), moves):
                raise NoRest(f"at {wording.place(_place(moves, place) | where)}, {fault}")
    return found


def _extremes(stations: list[Station], moves: Moves) -> list[tuple[float, ...]]:
    """The places between the stations where a control or a limited output rests farthest out."""
    from scipy.interpolate import CubicSpline

    stations = sorted(stations, key=lambda each: each.fractions)
    controls = stations[0].figures.plant.names.inputs
    levels = [
        [*levels_of(each.figures.plant, controls, "inputs"), *map(each.level, moves.limits)]
        for each in stations
    ]
    fine = np.linspace(0, 1, FINE)
    between = CubicSpline(sorted(FRACTIONS), levels)(fine)
    found = {*fine[between.argmin(axis=0)].tolist(), *fine[between.argmax(axis=0)].tolist()}
    return [(x,) * len(moves.names) for x in sorted(found - set(FRACTIONS))]


def _place(moves: Moves, fractions: tuple[float, ...]) -> dict[str, float]:
    return dict(zip(moves.names, moves.place(fractions).tolist(), strict=True))


def _resting(model: Model, moves: Moves, place: tuple[float, ...], where: dict[str, Any]) -> Model:
    try:
        return moved(model, _place(moves, place))
    except ValueError:
        spot = wording.place(_place(moves, place) | where)
        raise NoRest(f"at {spot}, no equilibrium of the machine was found") from None


def _is_same(first: Model, second: Model) -> bool:
    def numbers(model: Model) -> np.ndarray:
        given = model.description
        assert given is not None
        assert given.point is not None
        values = (equations_of(given) or (None, []))[1]
        tables = (M.ravel() for M in (model.A, model.B, model.C, model.D))
        return np.concatenate([*tables, *given.point[:3], values])

    one, other = numbers(first), numbers(second)
    has_same_limits = getattr(first.description, "saturation", None) == getattr(
        second.description, "saturation", None
    )
    is_alike = one.shape == other.shape and np.allclose(one, other, rtol=1e-5, atol=1e-9)
    return bool(has_same_limits and is_alike)


def _fault_at_rest(plant: Model, moves: Moves) -> str | None:
    for name, (low, high) in moves.limits.items():
        level, is_end = levels_of(plant, [name], "outputs")[0], name in moves.names
        if not (low <= level <= high if is_end else low < level < high):
            return f"{name} rests at {level:.6g}, outside its limits of {low:.6g} to {high:.6g}"
    return cannot_rest(plant, {})


def _fault(station: Station, moves: Moves) -> str | None:
    figures = station.figures
    if fault := _fault_at_rest(figures.plant, moves):
        return fault
    if not figures.is_measurable:
        return "the loop is not stable; tune it for a range of operating points, with at="
    for name, band in zip(moves.names, moves.within.tolist(), strict=True):
        if (error := abs(station.response(name).rests[figures.rows.errors[name]])) > band:
            return (
                f"{name} rests {error:.3g} off its reference, and within is {band:.3g}; the loop "
                "needs an integrator"
            )
    return None
