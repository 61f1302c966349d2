"""All the closed-loop eigenvectors that a controllable pair allows, as a linear family.

x is an eigenvector of A - BK for the pole λ exactly when (A - λI)x = Bg, with g = Kx. Those pairs
(x, g) form a space of dimension m, so one short coefficient vector for each pole fixes X and G,
and K = GX⁻¹. A complex pair takes two real columns, the real and the imaginary part.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .chains import Chain

ROWS_AT_ONCE = 12  # below this, one more factorisation costs more than it saves


class Family(NamedTuple):
    """Column j of [X; G] is maps[j] @ coefficients[picks[j]], and (A - BK)X = XJ."""

    maps: Array
    picks: Array
    partner: Array
    """The other column of each complex pair; a real column is its own partner."""
    J: Array
    least_input: Array
    """The coefficients that give each pole the eigenvector that takes the least input."""

    def columns(self, coefficients: Array) -> Array:
        """[X; G] transposed, for each row of a stack of coefficient vectors."""
        return (self.maps @ coefficients.T.take(self.picks, axis=0)).transpose(2, 0, 1)


def null_spaces(A: Array, B: Array, sizes: tuple[int, ...], poles: Array) -> Array:
    """For each pole, a basis of the pairs (x, g), stacked; A and B are in staircase form.

    The block rows are met from the bottom up, and each is a small orthogonal factorisation, so a
    pole costs O(n²m) where a factorisation of the whole pencil costs O(n³).
    """
    m = B.shape[1]
    boost = np.maximum(1.0, np.abs(poles))[:, None, None]  # keeps x from drowning in g
    edges = list(accumulate((0, m, *sizes)))  # of the block columns of [B, A]
    basis = np.eye(sizes[-1])
    pencil, low = np.concatenate([-B, A], axis=1), len(sizes)
    for high in reversed(range(len(sizes))):
        top, bottom = edges[high + 1] - m, edges[low + 1] - m
        if high and bottom - top < ROWS_AT_ONCE:
            continue
        rows = np.repeat(pencil[None, top:bottom, edges[high] :], len(poles), 0).astype(poles.dtype)
        diagonal = np.arange(bottom - top)
        rows[:, diagonal, diagonal + (top + m - edges[high])] -= poles[:, None]
        if not high:
            rows[:, :, :m] *= boost
        new = edges[low] - edges[high]
        rows = np.concatenate([rows[:, :, :new], rows[:, :, new:] @ basis], axis=2)
        free = np.linalg.qr(rows.mT, mode="complete")[0][:, :, bottom - top :].conj()
        basis, low = np.concatenate([free[:, :new], basis @ free[:, new:]], axis=1), high
    return np.concatenate([basis[:, m:], boost * basis[:, :m]], axis=1)


def eigenvector_family(
    A: Array, B: Array, sizes: tuple[int, ...], chains: list[Chain], metric: Array
) -> Family:
    """The family for these chains, with each pole's basis orthonormal under `metric`."""
    n, m = B.shape
    poles = list(dict.fromkeys(chain.pole for chain in chains))
    values = np.array(poles)
    bases = null_spaces(A, B, sizes, values if values.imag.any() else values.real)
    U, lengths, Vh = np.linalg.svd(metric @ bases, full_matrices=False)
    inputs = U[:, n:]
    by_input = np.linalg.eigh(inputs.conj().mT @ inputs)[1]
    lengths = np.maximum(lengths, 1e-30 * lengths[:, :1])
    bases = bases @ (Vh.conj().mT / lengths[:, None] @ by_input)
    basis_of = dict(zip(poles, bases, strict=True))

    width = m * max(chain.width * chain.length for chain in chains)
    maps, index = np.zeros((n, n + m, width)), np.zeros((n, width), dtype=int)
    partner, J, least_input = np.arange(n), np.zeros((n, n)), np.zeros((n, m))
    start, earlier = 0, dict.fromkeys(poles, 0)
    for chain in chains:
        pole, step = chain.pole, chain.width
        links, coupling = _links(A, B, chain, basis_of[pole], metric)
        least_input[start, earlier[pole]] = 1
        earlier[pole] += 1
        for k in range(chain.length):
            j, used = start + k * step, (k + 1) * step * m
            index[j : j + step, :used] = np.arange(start * m, start * m + used)
            for i in range(k + 1):
                link, at = links[k - i], i * step * m
                maps[j, :, at : at + m] = link.real
                if step == 2:
                    maps[j, :, at + m : at + 2 * m] = -link.imag
                    maps[j + 1, :, at : at + m] = link.imag
                    maps[j + 1, :, at + m : at + 2 * m] = link.real
            J[j, j] = pole.real
            if step == 2:
                partner[j], partner[j + 1] = j + 1, j
                J[j + 1, j + 1], J[j, j + 1], J[j + 1, j] = pole.real, pole.imag, -pole.imag
            if k:
                J[j - step : j, j : j + step] = coupling * np.eye(step)
        start += step * chain.length
    return Family(maps, index, partner, J, least_input.ravel())


def _links(
    A: Array, B: Array, chain: Chain, basis: Array, metric: Array
) -> tuple[list[Array], float]:
    """What a link's coefficients add 0, 1, 2, ... links later, and the coupling between links."""
    if chain.length == 1:
        return [basis], 0.0
    n = len(A)
    pole = chain.pole if chain.width == 2 else chain.pole.real
    Q, R = np.linalg.qr(np.concatenate([A - pole * np.eye(n), -B], axis=1).conj().T)
    solver = np.linalg.solve(R, Q.conj().T).conj().T
    links = [basis]
    for _ in range(chain.length - 1):
        link = solver @ links[-1][:n]
        links.append(link - basis @ ((metric @ basis).conj().T @ (metric @ link)))
    growth = np.linalg.norm(metric @ links[-1]) / np.linalg.norm(metric @ basis)
    coupling = float(growth ** (-1 / (chain.length - 1)))
    return [link * coupling**k for k, link in enumerate(links)], coupling
