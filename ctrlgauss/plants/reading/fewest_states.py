"""The fewest states that give a matrix of transfer functions, whatever the units of its signals.

Each element brings its own states, and those that repeat are removed by rank decisions. A decision
counts only if every element keeps its frequency response.
"""

from typing import TypeAlias

import numpy as np
from scipy.linalg import block_diag

from ...numeric.arrays import EPS, Array, power_of_two
from ...numeric.frequency.direct import plant_response
from ...numeric.scaling import balancing, rescaled_pair
from ...numeric.spectrum.poles import are_stable, on_boundary
from ...numeric.structure.minimal import minimal

Matrices: TypeAlias = tuple[Array, Array, Array, Array]
Triple: TypeAlias = tuple[Array, Array, Array]

CUTOFFS = (1e-7, 1e-9, 1e-11, 1e-13)  # for cancellation; the first that keeps the response serves
SAME_RESPONSE = 1e-8
NOTCH = 1e-3  # of an element's peak: below this its response is held to no more digits
NO_MISFIT = 1e-4  # of what is allowed: no realisation is preferred for being closer than this
POINTS = 24
AT_REST = 1e-12  # of the fastest rate: a pole that is slower is an integrator
SHARP = 1e-3  # a response that rounding moves by more says nothing of the plant
ROUNDING = 1000 * EPS  # of the coefficients, by the time that they have been multiplied out
SCATTER = 1e-4  # how far that moves a triple pole
LEFT_OVER = 1e-12  # of its neighbours: what a change of coordinates may leave of a 0


def fewest_states(elements: list[list[Matrices]], discrete: bool) -> Triple:
    """A, B and C, balanced. A cancelled pole that is not stable is refused."""
    p, m = len(elements), len(elements[0])
    whole = small = _side_by_side(elements, np.ones((p, m)))
    if len(whole[0]):
        small = _reduced(elements, whole, discrete)
    if not len(small[0]):
        raise ValueError(
            "the transfer function is a constant, so it has no states to control; give it the "
            "short lag that the real plant has"
        )
    _check_cancelled(whole[0], small[0], discrete)
    return _balanced(*small)


def _side_by_side(elements: list[list[Matrices]], gains: Array) -> Triple:
    """All the elements' states. Those of one input with the same denominator share theirs."""
    p, m = gains.shape
    blocks: list[Triple] = []
    for i, j in np.ndindex(p, m):
        A, b, c, _ = elements[i][j]
        if c.any() and gains[i, j]:
            blocks.append((A, b * np.eye(m)[j], np.zeros((p, len(A)))))
            first = next(block for block in blocks if _is_same_pair(block, blocks[-1]))
            first[2][i] = gains[i, j] * c[0]
    blocks = [block for block in blocks if block[2].any()]
    if not blocks:
        return np.zeros((0, 0)), np.zeros((0, m)), np.zeros((p, 0))
    own, pushes, shown = zip(*(_balanced(*block) for block in blocks), strict=True)
    return block_diag(*own), np.vstack(pushes), np.hstack(shown)


def _is_same_pair(first: Triple, second: Triple) -> bool:
    """Whether they have one A and one B, but for the last digits."""
    pairs = zip(first[:2], second[:2], strict=True)
    return all(M.shape == N.shape and np.allclose(M, N, 100 * EPS, 0) for M, N in pairs)


def _balanced(A: Array, B: Array, C: Array) -> Triple:
    """With the states balanced, and then scaled alike so that B and C are of one size."""
    scale = balancing(A)
    ratio = np.abs(B / scale[:, None]).max() / (np.abs(C * scale).max() or 1.0)
    scale = scale * power_of_two(np.sqrt(ratio) / 2)
    return *rescaled_pair(A, B, scale), C * scale


def _reduced(elements: list[list[Matrices]], whole: Triple, discrete: bool) -> Triple:
    """In the given units, unless it is smaller or truer in those that make the elements alike."""
    points = _points(*whole, discrete)
    response, rounding = _response(*whole, points)
    sizes = np.median(np.abs(response), axis=0)
    is_real = (sizes > 0) & ~_left_over(elements, sizes)
    rows, columns = _equilibration(sizes, is_real)
    gains = rows * columns

    wanted = gains * response * is_real
    magnitudes = np.abs(wanted)
    largest = magnitudes.max(axis=(1, 2), keepdims=True)
    floor = np.where(is_real, NOTCH * magnitudes.max(axis=0), largest)
    allowed = SAME_RESPONSE * (magnitudes + floor)

    def misfit(found: Triple) -> float:
        """As a share of what is allowed."""
        errors = np.abs(gains * plant_response(*found, points) - wanted)
        slack = gains * rounding if _only_shares(elements, found[0]) else 0.0
        return float((errors / (allowed + slack)).max())

    def least(given: Triple, rows: Array | float, columns: Array | float) -> Triple:
        for cutoff in CUTOFFS:
            A, B, C = minimal(*given, cutoff)
            if len(A) < len(given[0]):  # or balancing would take the rounding for links
                A = np.where(np.abs(A) > LEFT_OVER * np.abs(A).max(initial=0), A, 0.0)
            if misfit(small := (A, B / columns, C / rows)) <= 1:
                return small
        return whole

    plain = least(whole, 1.0, 1.0)
    even = least(_evenly_scaled(*_side_by_side(elements, gains * is_real), points), rows, columns)
    return min(plain, even, key=lambda found: (len(found[0]), max(misfit(found), NO_MISFIT)))


def _only_shares(elements: list[list[Matrices]], A: Array) -> bool:
    """Whether A has all the poles of each element, as often as that has them.

    Only then is rounding an excuse: it would also excuse the loss of a pole that is sampled fast.
    """
    from scipy.optimize import linear_sum_assignment

    kept = np.linalg.eigvals(A)
    for own, _, shown, _ in (each for row in elements for each in row):
        poles = np.linalg.eigvals(own) if shown.any() else np.zeros(0)
        if len(poles) > len(kept):
            return False
        gaps = np.abs(poles[:, None] - kept)
        if gaps[linear_sum_assignment(gaps)].max(initial=0) > SCATTER * np.abs(kept).max(initial=0):
            return False
    return True


def _points(A: Array, B: Array, C: Array, discrete: bool) -> Array:
    """Values of s or z across the rates of the poles, a little off the boundary.

    Rounding scatters a repeated pole at z = 1 into slow ones, so the start is where that ends.
    """
    rates = np.abs(np.linalg.eigvals(A) - discrete)
    is_moving = rates > AT_REST * (1.0 if discrete else rates.max())
    rates = rates[is_moving] if is_moving.any() else np.ones(1)
    rates = np.geomspace(rates.min() / 3, 3.0 if discrete else 3 * rates.max(), POINTS)
    points = np.exp((0.01 + 1j) * rates) if discrete else (0.1 + 1j) * rates
    response, rounding = _response(A, B, C, points)
    is_sharp = (rounding <= SHARP * np.abs(response)).all(axis=(1, 2))
    return points[is_sharp.argmax() :]


def _through_states(A: Array, B: Array, C: Array, points: Array) -> tuple[Array, Array]:
    """At each point, the response of the states to the inputs, and of the outputs to the states."""
    shifted = points[:, None, None] * np.eye(len(A)) - A
    shown = np.linalg.solve(shifted.swapaxes(1, 2), C.T[None] + 0j).swapaxes(1, 2)
    return np.linalg.solve(shifted, B[None] + 0j), shown


def _response(A: Array, B: Array, C: Array, points: Array) -> tuple[Array, Array]:
    """At each point; and what rounding A does to it, which is much near a repeated pole."""
    reached, shown = _through_states(A, B, C, points)
    return C @ reached, ROUNDING * np.abs(shown) @ np.abs(A) @ np.abs(reached)


def _evenly_scaled(A: Array, B: Array, C: Array, points: Array) -> Triple:
    """With each state as strongly reached as it is shown, which scales integrators too."""
    reached, shown = _through_states(A, B, C, points)
    pushes = np.median(np.linalg.norm(reached, axis=2), axis=0)
    views = np.median(np.linalg.norm(shown, axis=1), axis=0)
    scale = power_of_two(np.sqrt(pushes / np.where(views > 0, views, 1.0)))
    return *rescaled_pair(A, B, scale), C * scale


def _left_over(elements: list[list[Matrices]], sizes: Array) -> Array:
    """Which elements stand for 0: those tiny beyond what units explain, with no new poles."""
    rows, columns = _equilibration(sizes, sizes > 0)
    even = rows * columns * sizes
    neighbours = np.minimum(sizes.max(axis=1, keepdims=True), sizes.max(axis=0))
    mask = (sizes < LEFT_OVER * neighbours) & (even < np.sqrt(LEFT_OVER) * even.max())
    for i, j in np.argwhere(mask):
        mask[i, j] = np.array_equal(elements[i][j][0], elements[sizes[:, j].argmax()][j][0])
    return mask


def _equilibration(sizes: Array, is_real: Array) -> tuple[Array, Array]:
    """Factors on the rows and the columns that bring the logs of the sizes nearest to 0."""
    (p, m), (i, j) = sizes.shape, np.nonzero(is_real)
    terms = np.hstack([np.eye(p)[i], np.eye(m)[j]])
    logs = np.linalg.lstsq(terms, -np.log2(sizes[i, j]), rcond=None)[0]
    factors = np.exp2(np.rint(logs))
    return factors[:p, None], factors[p:]


def _check_cancelled(whole: Array, kept: Array, discrete: bool) -> None:
    """Rounding scatters a repeated pole, so one at which `kept` is singular counts as kept too."""
    poles, own = on_boundary(np.linalg.eigvals(whole) + 0j, discrete), np.linalg.eigvals(kept)
    rounding = LEFT_OVER * len(whole) * np.linalg.norm(whole, 2)
    for pole in poles[~are_stable(poles, discrete)]:
        is_near = np.abs(own - pole).min() <= 1e-4 * abs(pole) + 1e-6 * np.abs(poles).max()
        if not is_near and np.linalg.norm(kept - pole * np.eye(len(kept)), -2) > rounding:
            shown = pole if pole.imag else pole.real
            raise ValueError(
                f"a zero cancels the transfer function's pole {shown:.6g}, which is not stable. If "
                "the plant has that mode, it is unstable under any controller; if it is only left "
                "over from algebra, remove it with control.minreal."
            )
