"""How far errors in the plant move the poles of a loop."""

import numpy as np

from ..arrays import Array, column_norms, guarded, inverse, norm


def conditioning(closed: Array) -> float:
    """The Frobenius condition number of the unit eigenvectors."""
    with guarded():
        X = np.linalg.eig(closed)[1]
        return float(np.nan_to_num(len(X) ** 0.5 * norm(np.abs(inverse(X))), nan=np.inf))


def loop_growth(A: Array, B: Array, K: Array) -> float:
    """√(1 + (effort / |A|)²), with each row of K weighted by the length of its column of B."""
    effort = norm(column_norms(B)[:, None] * K)
    return float(np.hypot(1, effort / (norm(A) or effort or 1.0)))
