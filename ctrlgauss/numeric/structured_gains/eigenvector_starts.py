"""Gains for a plant with n < m + p, from left and right eigenvectors (Kimura).

Fewer than m of the poles get any left eigenvectors that the signals allow. Each of the others still
has a right eigenvector that is orthogonal to all of those, and they are at most p. Both sets are
linear equations in the gain.
"""

import numpy as np

from ..arrays import Array, inverse
from .channels import StructuredPlant


def kimura_gains(
    plant: StructuredPlant, poles: Array, rng: np.random.Generator, count: int
) -> Array:
    """Random ones of that family; none unless all entries are free and the signals suffice."""
    m, p = plant.free.shape
    if not plant.free.all() or len(poles) >= m + p:
        return np.zeros((0, m, p))
    A, B, C = plant[:3]
    direct = [
        _gain(A, B, C, poles, rng) if k % 2 else _gain(A.T, C.T, B.T, poles, rng).T
        for k in range(count)
    ]
    return np.nan_to_num(direct @ inverse(np.eye(p) - plant.D @ direct))


def _gain(A: Array, B: Array, C: Array, poles: Array, rng: np.random.Generator) -> Array:
    (n, m), p = B.shape, len(C)
    left, right = _divided(poles, max(0, len(poles) - p), rng)
    rows, values, vectors = [], [], [np.zeros(n)]
    for pole in left:
        w, h = _eigenvector(A.T, C.T, pole, np.zeros((0, n)), rng)
        rows.append(np.kron(w @ B, np.eye(p)))
        values.append(h)
        vectors += [w.real, w.imag][: 1 + bool(pole.imag)]
    for pole in right:
        x, g = _eigenvector(A, B, pole, np.array(vectors)[1:], rng)
        rows.append(np.kron(np.eye(m), C @ x))
        values.append(g)
    M, r = np.vstack(rows), np.concatenate(values)
    return np.linalg.lstsq(np.vstack([M.real, M.imag]), np.append(r.real, r.imag), rcond=1e-11)[
        0
    ].reshape(m, p)


def _divided(
    poles: Array, count: int, rng: np.random.Generator
) -> tuple[list[complex], list[complex]]:
    """So many poles and the rest, one of each pair. A pair that must be parted becomes real."""
    first: list[complex] = []
    rest = rng.permutation(poles[poles.imag >= 0]).tolist()
    while count:
        fitting = [z for z in rest if bool(z.imag) == (count % 2 == 0)] or rest
        rest.remove(pole := fitting[0])
        if pole.imag and count == 1:
            rest.append(complex(pole.real - 0.2 * pole.imag))
            pole = complex(pole.real + 0.2 * pole.imag)
        first.append(pole)
        count -= 1 + bool(pole.imag)
    return first, rest


def _eigenvector(
    A: Array, B: Array, pole: complex, others: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A random (x, g) with (A - λI)x = Bg and x orthogonal to the rows of `others`."""
    n, m = B.shape
    shifted = A - (pole if pole.imag else pole.real) * np.eye(n)
    pencil = np.block([[shifted, -B], [others, np.zeros((len(others), m))]])
    basis = np.linalg.svd(pencil)[2][min(len(pencil), n + m - 1) :].conj()
    vector = rng.normal(size=len(basis)) @ basis
    return vector[:n], vector[n:]
