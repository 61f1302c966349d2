"""Poles shared out among the independent parts of a plant."""

import numpy as np

from ..arrays import Array


def shared_out(poles: Array, sizes: list[int]) -> list[Array] | None:
    """The poles in self-conjugate sets of these sizes, each with slow and fast ones; or None."""
    sets: list[list[complex]] = [[] for _ in sizes]
    reals = int(np.sum(poles.imag == 0))
    for pole in sorted(poles[poles.imag >= 0].tolist(), key=lambda z: -z.real):
        room = [size - len(own) for size, own in zip(sizes, sets, strict=True)]
        odd = sum(left % 2 for left in room)
        fits = [
            k
            for k, left in enumerate(room)
            if (left > 1 if pole.imag else left and (left % 2 or reals > odd))
        ]
        if not fits:
            return None
        sets[min(fits, key=lambda k: (len(sets[k]) / sizes[k], -sizes[k]))] += {
            pole,
            pole.conjugate(),
        }
        reals -= not pole.imag
    return [np.sort(np.array(own, complex)) for own in sets]
