"""Whether the gain for some eigenvectors has a sound sensitivity peak."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from ..frequency.structured import largest_singular_values
from .actuator import Actuator
from .modal_loop import ModalLoop
from .objectives import Choice

SOUND_PEAK = 2.0


def is_sound(choice: Choice, discrete: bool, point: Array, actuator: Actuator | None) -> bool:
    """Whether the peak is at most `SOUND_PEAK`; a coarse grid decides all but the close cases."""
    if not discrete and len(choice.family.J) <= 20 and _is_plainly_sound(choice, point):
        return True
    loop = ModalLoop(choice, discrete, actuator)
    for step in (0.4, 0.04) if len(loop.U) <= 60 else (0.4,):
        peak = 0.0
        for S in loop.sampled(point, step):
            high = S[~(np.abs(S.conj().mT @ S).sum(axis=1).max(axis=1) < 0.9 * SOUND_PEAK**2)]
            if not np.isfinite(high).all():
                return False
            peak = largest_singular_values(high).max(initial=peak)
        if not SOUND_PEAK * np.cos(step / 2) < peak <= SOUND_PEAK:
            break
    return bool(peak <= SOUND_PEAK)


def _is_plainly_sound(choice: Choice, point: Array) -> bool:
    """A quick proof for a small continuous loop: its Hamiltonian has no imaginary eigenvalue."""
    J, n = choice.family.J, len(choice.family.J)
    Z = choice.family.columns(point[None])[0]
    W, info = lapack.dgesv(Z[:, :n].T, choice.B)[2:]
    G, room = choice.inputs @ Z[:, n:].T, SOUND_PEAK**2 - 1
    H = np.empty((2 * n, 2 * n), order="F")
    H[:n, :n] = J - W @ G / room
    H[:n, n:], H[n:, :n], H[n:, n:] = W @ W.T / room, G.T @ G * (-1 - 1 / room), -H[:n, :n].T
    if info or not np.isfinite(H).all():
        return False
    real, imag, *_, info = lapack.dgeev(H, compute_vl=0, compute_vr=0)
    return not info and min(map(abs, real.tolist())) > 1e-3 * max(np.hypot(real, imag).tolist())
