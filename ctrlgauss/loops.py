"""A design in floating point, as the systems that are simulated and handed to python-control."""

from typing import Any, NamedTuple

import control
import numpy as np

from .inputs import Plant
from .inputs.floats import read_reals
from .inputs.shapes import fitted
from .numeric.arrays import Array
from .routes import Outcome


class Loop(NamedTuple):
    """A plant in doubles, whose C and D show the states if it had none, with its gain."""

    plant: Plant
    has_outputs: bool
    K: Array
    closed: Array
    """A - BK, as it was verified."""
    outcome: Outcome

    @property
    def period(self) -> float:
        """0 in continuous time, and 1 for an unspecified period."""
        return float(self.plant.dt)


class Drive(NamedTuple):
    """How an outside signal v enters: x' = (A - BK)x + Bv, and u = Nv - Kx."""

    B: Array
    N: Array
    names: list[str]
    tracks: bool

    @property
    def title(self) -> str:
        return "Step in the reference" if self.tracks else "Step in the inputs (no reference gain)"


def loop_of(plant: Plant, K: Any, outcome: Outcome) -> Loop:
    """Round an exact design to doubles; one with symbols is refused."""
    A, B = read_reals(plant.A, "the plant"), read_reals(plant.B, "the plant")
    K, closed = read_reals(K, "the gain"), read_reals(outcome.closed_matrix(), "the closed loop")
    if plant.C is None:
        C, D, names = (
            np.eye(len(A)),
            np.zeros(B.shape),
            plant.names._replace(outputs=plant.names.states),
        )
    else:
        C, D, names = read_reals(plant.C, "C"), read_reals(plant.D, "D"), plant.names
    rounded = Plant(A, B, C, D, plant.dt, False, names, plant.integrators)
    return Loop(rounded, plant.C is not None, K, closed, outcome)


def reference_gain(plant: Plant, outcome: Outcome) -> Any:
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
    if outcome.has_pole_at_dc():
        raise ValueError(f"the closed loop has a pole at DC ({point}), so it has no steady state")
    if (N := outcome.feedforward()) is None:
        raise ValueError(
            f"the plant has a zero at DC ({point}), so no gain makes its outputs hold a constant "
            "reference. Choose other outputs, or pass track=False to step the inputs."
        )
    return N


def drive_of(loop: Loop, original: Plant, track: bool | None) -> Drive:
    """The reference if `track`, else the inputs; by default the reference where there is one."""
    plant = loop.plant
    p, m = plant.D.shape
    if track is None:
        is_square = loop.has_outputs and p == m and not loop.outcome.has_pole_at_dc()
        track = is_square or bool(plant.integrators)
    if not track:
        return Drive(plant.B, np.eye(m), list(plant.names.inputs), False)
    N = read_reals(reference_gain(original, loop.outcome), "the reference gain")
    B = plant.B @ N
    if plant.integrators:
        B[-p:] -= np.eye(p)
    return Drive(B, N, [f"r[{index}]" for index in range(p)], True)


def matrices(loop: Loop, drive: Drive) -> tuple[Array, Array, Array, Array]:
    """The closed loop's A, B, C and D."""
    return loop.closed, drive.B, loop.plant.C - loop.plant.D @ loop.K, loop.plant.D @ drive.N


def closed_system(loop: Loop, drive: Drive) -> control.StateSpace:
    names = loop.plant.names
    return _system(matrices(loop, drive), loop, list(names.states), drive.names, names.outputs)


def controller(loop: Loop, L: Any, drive: Drive | None) -> control.StateSpace:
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
    if drive is not None:
        B, D = np.hstack([B, drive.B - L @ plant.D @ drive.N]), np.hstack([D, drive.N])
        inputs += drive.names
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
