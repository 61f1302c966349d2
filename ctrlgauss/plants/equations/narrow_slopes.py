"""A word on slopes that hold only very near the operating point."""

from collections.abc import Callable, Sequence

import numpy as np

from ...numeric.arrays import Array

MODEST = 0.25  # of a signal's value, or of 1: a move over which a linear model is expected to serve
WRONG = 0.5  # of the slope or the secant, whichever is larger
LASTING = 0.72  # of that error at half the move; ordinary curvature leaves a half
HOLDS = 0.1
HALVINGS = 50
MOST_NAMED = 3


def narrow_slopes(
    function: Callable[[Array], Array],
    z: Array,
    slopes: Array,
    rows: Sequence[str],
    signals: Sequence[str],
) -> list[str]:
    """Sentences on the slopes that are far from their secants even well within a modest move."""
    level, directions = function(z), np.eye(len(z))
    noise = 1e-9 * (np.abs(level) + np.abs(slopes) @ np.maximum(np.abs(z), 1))

    def secants(moves: Array, columns: Sequence[int]) -> Array:
        changes = [function(z + moves[k] * directions[k]) - level for k in columns]
        return np.array(changes).T / moves[list(columns)]

    def failing(moves: Array) -> tuple[Array, Array]:
        far = secants(moves, range(len(z)))
        error = np.abs(far - slopes)
        is_wrong = error > WRONG * np.maximum(np.abs(far), np.abs(slopes))
        is_wrong &= error * np.abs(moves) > noise[:, None]
        if is_wrong.any():
            is_wrong &= np.abs(secants(moves / 2, range(len(z))) - slopes) > LASTING * error
        return is_wrong, far

    def reach(row: int, column: int, moves: Array) -> float:
        slope = slopes[row, column]
        for _ in range(HALVINGS):
            both = np.array([secants(side, [column])[row, 0] for side in (moves, -moves)])
            if (np.abs(both - slope) <= HOLDS * abs(slope)).all():
                return moves[column]
            moves = moves / 2
        return 0.0

    own, unit = MODEST * np.where(z != 0, np.abs(z), 1.0), MODEST * np.maximum(np.abs(z), 1.0)
    (up, ahead), (down, behind) = failing(own), failing(-own)
    is_narrow = up | down
    if (own != unit).any():
        # A small value may be small only in its units; then the secants of a long move disagree.
        (up, ahead), (down, behind) = failing(unit), failing(-unit)
        is_narrow |= up & down & (ahead * behind > 0)
    sentences = []
    for row, column in np.argwhere(is_narrow)[:MOST_NAMED]:
        width, name = reach(row, column, unit), signals[column]
        where = f"within about {width:.1g} of" if width else "at"
        sentences.append(
            f"The slope of {rows[row]} with {name}, {slopes[row, column] + 0.0:.4g}, holds only "
            f"{where} {name} = {z[column] + 0.0:.6g}."
        )
    return sentences
