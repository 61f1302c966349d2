"""What the margins at the controls do not tell of PID loops."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..controllers.controller import Controller
from ..controllers.pid import GAINS, PID
from ..controllers.pid_block import PIDLoops, table_of
from ..controllers.pid_wiring import Wiring
from ..loops.loop import Loop
from ..numeric.arrays import guarded
from ..numeric.assignment.soundness import SOUND_PEAK
from ..numeric.frequency.sweep import sweep_of
from ..numeric.time.trajectories import rates

WORSE = 1.5  # times a sound peak, or that at the controls: an outer loop's that is worth a word


def pid_cautions(loop: Loop, peak: float) -> Iterator[str]:
    """`peak` is the sensitivity peak at the controls."""
    if (block := loop.controller.find(PIDLoops)) is None:
        return
    wiring = Wiring(block.pids)
    for pid in wiring.pids:
        if pid.windup == "clamp" and pid.ki != 0 and pid.weight != 1 and not wiring.inner(pid):
            yield (
                f"With a weight of {float(pid.weight):.3g}, the integral of {pid.output} must also "
                "make up for the rest of the reference, and its clamp can then hold the loop off a "
                "reference that the control could reach. Use weight=1, or windup='conditional'."
            )
    if not loop.is_stable():
        turned = [replace(x, **{name: -getattr(x, name) for name in GAINS}) for x in wiring.pids]
        if len(turned) == 1 and _growth(loop, turned) < 0:
            yield "The gains have the wrong sign for this plant: with the other one it is stable."
        return
    for pid in wiring.outermost if len(wiring.outermost) > 1 else ():
        others = [x for x in wiring.pids if x not in wiring.inwards(pid)]
        if _growth(loop, wiring.inwards(pid)) > 0 >= _growth(loop, []):
            yield (
                f"The loop of {pid.output} is unstable while that of "
                f"{' and '.join(x.output for x in others)} is in manual or at its limit. Pair the "
                "outputs with other controls, or never run it alone."
            )
    for pid in (each for each in wiring.pids if wiring.inner(each)):
        if (own := _peak_at_sensor(loop, pid)) > WORSE * max(SOUND_PEAK, peak):
            yield (
                f"The outer loop of {pid.output} is fragile: at its sensor the sensitivity peak is "
                f"{own:.3g}, where the margins, which are taken at the controls, show {peak:.3g}. "
                "Ask for more damping."
            )


def _growth(loop: Loop, pids: Sequence[PID]) -> float:
    """Of the loop with only these PIDs; 0 for a pole on the boundary, as an integrator's."""
    model = loop.plant
    if pids:
        controller = Controller(model, (PIDLoops(Wiring(tuple(pids)), table_of(pids, model)),))
        poles = Loop(model, controller, is_verified=False).poles()
    else:
        poles = np.linalg.eigvals(model.A) + 0j
    with guarded():
        found = rates(poles, model.period)
    growth = float(found.real.max())
    return growth if abs(growth) > 1e-9 * np.abs(found[np.isfinite(found)]).max() else 0.0


def _peak_at_sensor(loop: Loop, pid: PID) -> float:
    """From what is added to its reading to what is read."""
    place = loop.controller.sensors.outputs.index(pid.output)
    system = loop.realized(loop.channels.columns(loop.channels.noise)[:, [place]])
    system = system.showing([loop.plant.names.outputs.index(pid.output)])
    with guarded():
        return float(sweep_of(system._replace(D=system.D + 1)).norms.max())
