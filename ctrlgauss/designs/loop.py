"""A design in floating point, as the systems that are simulated and handed to python-control."""

from typing import Any, NamedTuple

import control
import numpy as np

from ..numeric.arrays import Array, guarded
from ..numeric.floats import read_reals
from ..numeric.time.feedforward import feedforward
from ..placement.request import Request
from ..placement.spectrum import Spectrum
from ..plants.model import Model
from ..plants.shapes import fitted


class Loop(NamedTuple):
    """A plant in doubles, whose C and D show the states if it had none, with its gain."""

    plant: Model
    has_outputs: bool
    K: Array
    closed: Array
    """A - BK, as it was verified."""
    spectrum: Spectrum
    request: Request

    @property
    def period(self) -> float:
        """0 in continuous time, and 1 for an unspecified period."""
        return float(self.plant.dt)


class Stimulus(NamedTuple):
    """How an outside signal v enters: x' = (A - BK)x + Bv, and u = Nv - Kx."""

    B: Array
    N: Array
    names: list[str]
    tracks: bool

    @property
    def title(self) -> str:
        return "Step in the reference" if self.tracks else "Step in the inputs (no reference gain)"


def loop_of(plant: Model, K: Any, spectrum: Spectrum, request: Request) -> Loop:
    """Round an exact design to doubles; one with symbols is refused."""
    A, B = read_reals(plant.A, "the plant"), read_reals(plant.B, "the plant")
    K, closed = read_reals(K, "the gain"), read_reals(plant.A - plant.B @ K, "the closed loop")
    if plant.C is None:
        C, D, names = (
            np.eye(len(A)),
            np.zeros(B.shape),
            plant.names._replace(outputs=plant.names.states),
        )
    else:
        C, D, names = read_reals(plant.C, "C"), read_reals(plant.D, "D"), plant.names
    rounded = Model(A, B, C, D, plant.dt, False, names, plant.integrators)
    return Loop(rounded, plant.C is not None, K, closed, spectrum, request)


def reference_gain(plant: Model, K: Any, spectrum: Spectrum) -> Any:
    """N in the plant's arithmetic, or ValueError with the reason why there is none."""
    if plant.C is None:
        raise ValueError("a reference gain needs outputs to track: pass C to design")
    if plant.integrators:
        return 0 * plant.D.T
    p, m = plant.D.shape
    point = "z = 1" if plant.discrete else "s = 0"
    if p != m:
        raise ValueError(
            f"a reference gain needs as many outputs as inputs, but C has {p} and B {m}"
        )
    if spectrum.has_pole_at_dc():
        raise ValueError(f"the closed loop has a pole at DC ({point}), so it has no steady state")
    if (N := _feedforward(plant, K)) is None:
        raise ValueError(
            f"the plant has a zero at DC ({point}), so no gain makes its outputs hold a constant "
            "reference. Choose other outputs, or pass track=False to step the inputs."
        )
    return N


def stimulus_of(loop: Loop, original: Model, K: Any, track: bool | None) -> Stimulus:
    """The reference if `track`, else the inputs; by default the reference where there is one."""
    plant = loop.plant
    p, m = plant.D.shape
    if track is None:
        is_square = loop.has_outputs and p == m and not loop.spectrum.has_pole_at_dc()
        track = is_square or bool(plant.integrators)
    if not track:
        return Stimulus(plant.B, np.eye(m), list(plant.names.inputs), False)
    N = read_reals(reference_gain(original, K, loop.spectrum), "the reference gain")
    B = plant.B @ N
    if plant.integrators:
        B[-p:] -= np.eye(p)
    return Stimulus(B, N, [f"r[{index}]" for index in range(p)], True)


def matrices(loop: Loop, stimulus: Stimulus) -> tuple[Array, Array, Array, Array]:
    """The closed loop's A, B, C and D."""
    return loop.closed, stimulus.B, loop.plant.C - loop.plant.D @ loop.K, loop.plant.D @ stimulus.N


def closed_system(loop: Loop, stimulus: Stimulus) -> control.StateSpace:
    names = loop.plant.names
    return _system(
        matrices(loop, stimulus), loop, list(names.states), stimulus.names, names.outputs
    )


def controller(loop: Loop, L: Any, stimulus: Stimulus | None) -> control.StateSpace:
    """The observer, the integrators and the gain as one system from y (then r, if driven) to u."""
    if not loop.has_outputs:
        raise ValueError("a controller needs the outputs that it measures: pass C to design")
    plant, names = loop.plant, loop.plant.names
    p, m = plant.D.shape
    n = len(plant.A) - plant.integrators
    L = fitted(read_reals(L, "L"), "L", n, axis=0)
    if L.shape[1] != p:
        raise ValueError(f"L must have shape {(n, p)}, a column for each output, but has {L.shape}")
    # An integrator is an observer state that trusts the measurement entirely.
    L = np.vstack([L, np.eye(plant.integrators, p)])
    A = plant.A - L @ plant.C - (plant.B - L @ plant.D) @ loop.K
    B, D, inputs = L, np.zeros((m, p)), list(names.outputs)
    if stimulus is not None:
        B, D = np.hstack([B, stimulus.B - L @ plant.D @ stimulus.N]), np.hstack([D, stimulus.N])
        inputs += stimulus.names
    states = [f"{name}_estimate" for name in names.states[:n]] + list(names.states[n:])
    return _system((A, B, -loop.K, D), loop, states, inputs, names.inputs)


def _system(
    parts: tuple[Array, ...], loop: Loop, states: Any, inputs: Any, outputs: Any
) -> control.StateSpace:
    return control.ss(
        *(part.copy() for part in parts),
        dt=loop.plant.dt,
        states=list(states),
        inputs=list(inputs),
        outputs=list(outputs),
        remove_useless_states=False,
    )


def _feedforward(plant: Model, K: Any) -> Any:
    parts = plant.A, plant.B, plant.C, plant.D, K
    if not plant.exact:
        with guarded():
            return feedforward(*parts, plant.discrete)
    from ..exact.subspaces import exact_feedforward

    return exact_feedforward(*parts, int(plant.discrete))
