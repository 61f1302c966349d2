"""From what `with_profile` is asked for to a profile, with what its flights found."""

from typing import NamedTuple

from ..controllers.controller import Controller
from ..firmware.profile import Axis
from ..numeric.arrays import Array, guarded
from ..plants.model import Model
from ..simulation.flight import Run
from ..tuning.progress import Progress
from .moves import Moves, overrun_of
from .search import ProfileSearch, Tried
from .stations import stations_of
from .trials import BRIEF, LONG, LOST

BINDS = 0.85  # a share: the search ends between this and 1


class Shown(NamedTuple):
    title: str
    plant: Model
    run: Run
    goals: Array


class Findings(NamedTuple):
    shares: dict[str, float]
    times: tuple[float, ...]
    """Of the long and the short move; empty unless both were flown to their ends."""
    binds: str
    flights: int
    failure: str
    """Which limit fails, and where; empty if none does."""
    longest: Shown


def found_profile(
    model: Model, controller: Controller, moves: Moves
) -> tuple[tuple[Axis, ...], Findings]:
    """Raises NoRest if the machine cannot even stand somewhere in its travel."""
    with guarded(), Progress("profile") as progress:
        search = ProfileSearch(stations_of(model, controller, moves), moves, progress.tell)
        tried = search.by_hand() if moves.is_by_hand else search.best()
        longest = (tried.slowest(LONG) or tried.outcomes[-1]).trial
        run = search.trials.flown(longest, tried.axes)[0]._replace(trace=None)
    timed = [x for x in map(tried.slowest, (LONG, BRIEF)) if x and not x.failure]
    shown = Shown(longest.words(moves), longest.station.figures.plant, run, longest.goals[-1])
    return tuple(tried.axes), Findings(
        {name: float(share) for name, share in tried.shares.items() if name != LOST},
        tuple(each.time for each in timed) if len(timed) == 2 else (),
        _binding(tried, search),
        len(tried.outcomes),
        _failure(tried, moves) if tried.share > 1 else "",
        shown,
    )


def _binding(tried: Tried, search: ProfileSearch) -> str:
    moves, shares = search.moves, tried.shares
    if moves.is_by_hand:
        return "the speed and the acceleration that were given"
    if shares[name := max(shares, key=shares.__getitem__)] > BINDS:
        return f"{name}, in {tried.worst(name).trial.words(moves)}"
    if (harmful := search.nearest_unsafe(tried)) is not None and harmful.share > 1:
        return f"what a faster profile does: {_failure(harmful, moves)}"
    for kind in ("speed", "acceleration"):
        pairs = zip(tried.axes, getattr(moves, kind), strict=True)
        if any(getattr(axis, kind) > BINDS * most for axis, most in pairs):
            return f"the {kind} that was given"
    predicted = {name: x for plan in tried.plans for name, x in plan.shares.items()}
    if predicted[name := max(predicted, key=predicted.__getitem__)] > BINDS:
        return name
    return "the loop itself: a faster profile would gain next to nothing"


def _failure(tried: Tried, moves: Moves) -> str:
    name = max(tried.shares, key=tried.shares.__getitem__)
    worst = tried.worst(name)
    if name == LOST:
        return f"{worst.failure}, in {worst.trial.words(moves)}"
    if name in moves.limits:
        fact = "{} gets to {:.6g}, with limits of {:.6g} to {:.6g}".format(
            name, worst.extremes[name], *moves.limits[name]
        )
    else:
        k = [overrun_of(each) for each in moves.names].index(name)
        fact = f"the {name} is {worst.extremes[name]:.4g}, where {moves.overrun[k]:.4g} was asked"
    return f"{fact}, in {worst.trial.words(moves)}"
