"""The loop at the inputs as a function of the eigenvectors, and costs that measure its margins.

With G = KX and W = X⁻¹B, the loop is T(s) = G(sI - J)⁻¹W and S = I - T. Neither depends on the
units of the states. The poles fix det S, so a small norm of T evens out the singular values of S.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..arrays import Array, inverse
from ..frequency.grid import boundary, resolving
from ..frequency.response import CHUNK
from .actuator import Actuator
from .descent import Cost
from .objectives import Choice
from .search_basics import chain_rule
from .sensitivity_cost import Weights, sensitivity_cost

Measure: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]
"""From stacks of G and W in the complex basis, to costs and their gradients in both."""

MOST_FREQUENCIES = 400


class ModalLoop:
    def __init__(self, choice: Choice, discrete: bool, actuator: Actuator | None = None) -> None:
        self.choice, self.discrete = choice, discrete
        unit, partner = choice.rate if discrete else 1.0, choice.family.partner
        J, self.B, own = unit * choice.family.J, unit * choice.B, np.arange(len(partner))
        self.lags = np.zeros(0, int)
        """With a delayed actuator, B and W hold a matrix for each of these."""
        if actuator is not None:
            self.B, self.lags = choice.split.projection() @ actuator.taps, actuator.lags
        side = np.sign(partner - own)
        self.poles = J.diagonal() + 1j * J[own, partner] * (side != 0)
        self.U = np.zeros(J.shape, complex)  # unitary, from complex eigenvectors to their parts
        self.U[np.maximum(own, partner), own] = 0.5**0.5 * 1j * side
        self.U[np.minimum(own, partner), own] = np.where(side, 0.5**0.5, 1.0)
        following = own + 1 + np.abs(side)
        linked = [j for j in np.flatnonzero(following < len(J)).tolist() if J[j, following[j]]]
        self.links = [(j, following[j], J[j, following[j]]) for j in linked]
        """Each column that a Jordan chain continues from, the next one, and their coupling."""

    def factors(self, points: Array) -> tuple[Array, Array]:
        """G and W for a stack of coefficient vectors."""
        Z, n = self.choice.family.columns(points), len(self.U)
        W = inverse(Z[:, :, :n]).mT @ self.B
        return self.choice.inputs @ Z[:, :, n:].mT @ self.U, self.U.conj().T @ W

    def frequencies(self, step: float) -> Array:
        """Frequencies that are `step` radians of phase apart."""
        poles = np.append(self.poles, np.zeros(self.lags.max(initial=0)))
        frequencies = resolving(poles, self.discrete, step, 1.5, 1 / step)
        return np.append(frequencies, np.inf) if self.discrete else frequencies

    def delayed(self, RW: Array, frequencies: Array) -> Array:
        """The resolved W, summed over the taps of a delay."""
        if not len(self.lags):
            return RW
        taps = RW.reshape(*RW.shape[:3], len(self.lags), -1)
        return (taps * self._turns(frequencies)[:, :, None]).sum(axis=3)

    def _turns(self, frequencies: Array) -> Array:
        return np.exp(-2j * np.arctan(frequencies)[:, None] * self.lags)

    def weights_at(self, frequencies: Array) -> Array:
        """1/(s - λ) for each pole and each frequency."""
        return 1 / (boundary(frequencies, self.discrete) - (self.poles - self.discrete)[:, None])

    def resolved(self, weights: Array, M: Array, transposed: bool = False) -> Array:
        """(sI - J)⁻¹M, or the same with J transposed, as stack × poles × frequencies × inputs."""
        x = weights[:, :, None] * M[:, :, None]
        for first, second, coupling in self.links if transposed else reversed(self.links):
            row, source = (second, first) if transposed else (first, second)
            x[:, row] += coupling * weights[row, :, None] * x[:, source]
        return x

    def sensitivities(self, G: Array, RW: Array) -> Array:
        """S as stack × frequencies × inputs × inputs, from the resolved W."""
        count, n, _, m = RW.shape
        return np.eye(m) - (G @ RW.reshape(count, n, -1)).reshape(count, m, -1, m).swapaxes(1, 2)

    def sampled(self, point: Array, step: float) -> Iterator[Array]:
        """S for one coefficient vector, a batch of frequencies at a time."""
        (G, W), frequencies = self.factors(point[None]), self.frequencies(step)
        batch = max(1, CHUNK // W.size)
        for start in range(0, len(frequencies), batch):
            part = frequencies[start : start + batch]
            RW = self.delayed(self.resolved(self.weights_at(part), W), part)
            yield self.sensitivities(G, RW)[0]

    def energy(self) -> Measure:
        """The log of the squared H₂ norm of T, in closed form; for a loop with no Jordan chain."""
        own, other = self.poles[:, None], self.poles.conj()
        overlaps = 1 / (1 - own * other) if self.discrete else -1 / (own + other)

        def measure(G: Array, W: Array) -> tuple[Array, Array, Array]:
            dG = G @ (overlaps * (W @ W.conj().mT))
            dW = (overlaps.conj() * (G.conj().mT @ G)) @ W
            total = (dG * G.conj()).real.sum(axis=(1, 2), keepdims=True) + floor
            return np.log(total[:, 0, 0]), 2 * dG / total, 2 * dW / total

        floor = 1e-4 * np.abs(self.poles - self.discrete).min()
        return measure

    def peak(self, squarings: int, centre: float = 0.0) -> Measure:
        """2 log of the p-norm of the singular values of S - centre, with p = 2^(squarings + 1)."""
        frequencies = self.frequencies(max(0.45, np.pi * len(self.U) / MOST_FREQUENCIES))
        weights, turns = self.weights_at(frequencies), self._turns(frequencies)

        def measure(G: Array, W: Array) -> tuple[Array, Array, Array]:
            RW = self.delayed(self.resolved(weights, W), frequencies)
            count, n, _, m = RW.shape
            S = self.sensitivities(G, RW) - centre * np.eye(m)
            slope, power, value = S, S.conj().mT @ S, np.zeros(count)
            for k in range(squarings + 1):
                total = power.trace(axis1=2, axis2=3).real.sum(axis=1)[:, None, None, None]
                slope, power = slope / total, power / total
                value += np.log(total.ravel()) / 2**k
                if k < squarings:
                    slope, power = slope @ power, power @ power
            slope = -2 * slope
            dG = slope.swapaxes(1, 2).reshape(count, m, -1) @ RW.reshape(count, n, -1).conj().mT
            GR = self.resolved(weights, G.mT, transposed=True).reshape(count, n, -1)
            if len(self.lags):
                slope = slope[:, :, :, None] * turns.conj()[:, None, :, None]
            return value, dG, GR.conj() @ slope.reshape(count, -1, W.shape[2])

        return measure

    def cost(self, own: Measure | None, scaled: Measure | None, conditioning: float) -> Cost:
        """The sum of a measure in the inputs' own units, one in free units, and the conditioning.

        With `scaled`, each point ends in the logs of a factor for each input.
        """
        family, inputs, n = self.choice.family, self.choice.inputs, len(self.U)
        unknowns, pulled_back = len(family.least_input), chain_rule(family)
        spread = sensitivity_cost(self.choice.measured, Weights(conditioning, 0.0, 1.0))

        def cost(points: Array) -> tuple[Array, Array]:
            Z = family.columns(points[:, :unknowns])
            Yt = inverse(Z[:, :, :n])
            real_W = Yt.mT @ self.B
            G, W = inputs @ Z[:, :, n:].mT @ self.U, self.U.conj().T @ real_W
            value, dG, dW = own(G, W) if own else (np.zeros(len(G)), 0 * G, 0 * W)
            d_logs = np.zeros((len(G), 0))
            if scaled:
                units = np.exp(np.clip(points[:, unknowns:], -60, 60))
                each_tap = np.tile(units, max(1, len(self.lags)))[:, None]
                G, W = G * units[:, :, None], W / each_tap
                more, d_left, d_right = scaled(G, W)
                by_right = (d_right * W.conj()).reshape(len(W), -1, units.shape[1]).sum(axis=1)
                d_logs = ((d_left * G.conj()).sum(axis=2) - by_right).real
                value = value + more
                dG, dW = dG + d_left * units[:, :, None], dW + d_right / each_tap
            dXt = -real_W @ (Yt @ (self.U @ dW).real).mT
            dGt = (dG @ self.U.conj().T).real.mT @ inputs
            value, slope = pulled_back(value, np.concatenate([dXt, dGt], axis=2))
            penalty, more_slope = spread(points[:, :unknowns])
            return value + penalty, np.hstack([slope + more_slope, np.nan_to_num(d_logs)])

        return cost
