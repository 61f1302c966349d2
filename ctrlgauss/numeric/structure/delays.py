"""Delays at the inputs, taken off a plant and put back as a predictor.

Where an input does nothing but fill a state, x_i[k+1] = u[k], that state is the input of the rest.
A gain for the rest, applied to the rest's next state, gives the same poles and one more at 0. This
is exact for a line of any length, where eigenvectors would need a Jordan chain as long.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array


class DelayFree(NamedTuple):
    """Columns are those of [A B]; `states` marks what is left of the plant."""

    both: Array
    states: Array
    columns: list[int]
    """The column that acts as each input of the rest."""
    layers: list[dict[int, tuple[int, int]]]
    """From the outside in: for each input that lost a state, its earlier column and that state."""

    @property
    def removed(self) -> int:
        return sum(map(len, self.layers))

    def pair(self) -> tuple[Array, Array]:
        rows = self.both[self.states]
        return rows[:, np.flatnonzero(self.states)], rows[:, self.columns]

    def ahead(self) -> Array:
        """The rest's state as the first input's gain sees it, predicted from the whole state."""
        first = np.eye(len(self.columns))[0]
        rows = np.eye(int(self.states.sum()))
        return np.vstack([self.predictor(np.outer(first, row))[0] for row in rows])

    def predictor(self, inner: Array) -> Array:
        """The gain of the whole plant, from that of the rest."""
        n, states, columns = len(self.both), self.states.copy(), list(self.columns)
        K = np.zeros((len(inner), n))
        K[:, states] = inner
        for layer in reversed(self.layers):
            delayed, prompt = list(layer), [j for j in range(len(K)) if j not in layer]
            ahead = K[delayed] @ self.both
            for j, (column, state) in layer.items():
                columns[j], states[state] = column, True
            rows = ahead[:, :n] * states - ahead[:, [columns[j] for j in prompt]] @ K[prompt]
            K[delayed] = rows / [[self.both[state, column]] for column, state in layer.values()]
        return K


def without_delays(A: Array, B: Array, zeros: int | None = None) -> DelayFree:
    """Take off the states of a delay, at most as many as there are poles wanted at 0.

    For None, take off every state that one input alone acts on and that is all it acts on. Feedback
    can cancel the rest of such a state's row, so what is left has the same fixed modes.
    """
    both, (n, m) = np.hstack([A, B]), B.shape
    states, columns = np.ones(n, dtype=bool), list(range(n, n + m))
    layers: list[dict[int, tuple[int, int]]] = []
    room = n if zeros is None else zeros
    while True:
        layer = {}
        for j, column in enumerate(columns):
            filled = np.flatnonzero(both[:, column] * states)
            others = columns if zeros is None else slice(None)
            if room and len(filled) == 1 and np.count_nonzero(both[filled[0], others]) == 1:
                layer[j], room = (column, int(filled[0])), room - 1
        if not layer:
            return DelayFree(both, states, columns, layers)
        for j, (_, state) in layer.items():
            columns[j], states[state] = state, False
        layers.append(layer)
