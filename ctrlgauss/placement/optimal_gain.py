"""The solution of a Riccati equation, verified, or why there is none."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.arithmetic import analyse
from ..analysis.refusals import integral_advice
from ..display import wording
from ..errors import UnachievableError
from ..numeric.arrays import Array, guarded, power_of_two
from ..numeric.assignment.assessment import TOLERATED
from ..numeric.assignment.riccati import Regulator, regulator
from ..numeric.floats import read_reals
from ..numeric.spectrum.poles import are_stable, on_boundary
from ..plants.model import Model, dual_model
from .float_verdict import UNUSABLE
from .request import Placed


def optimal_gain(model: Model, Q: Array, R: Array, N: Array, tol: float) -> Regulator:
    """For the cost x'Qx + u'Ru + 2x'Nu; on a dual model these are covariances."""
    _check_stabilizable(model, tol)
    ahead = np.linalg.solve(R, N.T)
    rest = Q - N @ ahead
    rest = np.where(np.abs(rest) > 1e-13 * np.abs(N) @ np.abs(ahead), rest, 0.0)
    _check_weighed(replace(model, A=model.A - model.B @ ahead), rest, tol)
    with guarded():
        return regulator(model.A, model.B, Q, R, model.discrete, N)


def judged(placed: Placed, error: float) -> Placed:
    """With a failure or an inaccuracy in its verdict, if the estimated error calls for one."""
    verdict, terms = placed.verdict, wording.terms(placed.model.dual)
    if not (error < UNUSABLE and verdict.spectrum.is_stable()):
        verdict = verdict._replace(
            failure="The Riccati equation has no stable solution in double precision. Try "
            f"{'noises' if placed.model.dual else 'weights'} that are nearer to one another, or "
            "other units."
        )
    elif error > TOLERATED:
        text = f"The optimal {terms.gain} may be off by {error:.0e} (relative)."
        verdict = verdict._replace(inaccuracy=text)
    return placed._replace(verdict=verdict)


def _check_stabilizable(model: Model, tol: float) -> None:
    structure, terms = analyse(model, tol), wording.terms(model.dual)
    if not structure.is_stabilizable():
        fixed = structure.fixed_modes()
        modes = wording.named("mode", fixed[~are_stable(fixed + 0j, model.discrete)])
        raise UnachievableError(
            f"No {terms.gain} can do this: the plant is not {terms.stabilizable}, since no "
            f"{terms.gain} moves {modes}." + integral_advice(structure),
            fixed,
            None,
        )


def _check_weighed(model: Model, Q: Array, tol: float) -> None:
    unseen = analyse(dual_model(model.A, Q, model, (), ()), tol).fixed_modes()
    unseen = on_boundary(unseen, model.discrete)
    if not len(unseen := unseen[np.abs(unseen) == 1 if model.discrete else unseen.real == 0]):
        return
    modes = wording.named("mode", unseen)
    if model.dual:
        raise ValueError(
            f"process_noise does not stir {modes} on the stability boundary, so no optimal filter "
            "is stable. Give noise to a state that it moves."
        )
    raise ValueError(
        f"Q does not see {modes} on the stability boundary, so no optimal gain is stable. Give "
        "weight to a state that it moves."
    )


def read_weight(value: Any, name: str, sizes: list[int], noun: str, definite: bool) -> Array:
    weight = read_reals(1 if value is None else value, name)
    if weight.ndim == 0:
        weight = np.full(sizes[0], weight)
    if weight.ndim == 1 or min(weight.shape) == 1:
        weight = np.diag(weight.ravel())
    if weight.shape not in [(size, size) for size in sizes]:
        raise ValueError(
            f"{name} must be a scalar, a diagonal of {sizes[0]} or a {sizes[0]}×{sizes[0]} matrix, "
            f"with an entry for each {noun}, but its shape is {np.shape(value)}"
        )
    lengths = power_of_two(np.sqrt(np.abs(weight.diagonal())))
    unit = weight / lengths / lengths[:, None]
    if np.abs(unit - unit.T).max() > 1e-9:
        raise ValueError(f"{name} must be symmetric")
    if not np.linalg.eigvalsh(unit)[0] > (1e-14 if definite else -1e-10):
        raise ValueError(
            f"{name} must be positive {'' if definite else 'semi'}definite, but it has the "
            f"eigenvalue {np.linalg.eigvalsh(weight)[0]:.3g}"
        )
    return (weight + weight.T) / 2
