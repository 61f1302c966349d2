"""Any linear system, a Plant and a transfer function too, channel by channel."""

from typing import Any

from ...numeric.floats import read_reals
from ..plant import Plant
from ..to_control import whole_system
from .fewest_states import Matrices
from .library_systems import kinds_of, own_dt
from .options import read_dt
from .transfer_functions import elements_of


def read_system(system: Any) -> tuple[list[list[Matrices]], float]:
    """A realisation of the channel from input j to output i at [i][j], and the period."""
    if isinstance(system, Plant):
        system = whole_system(system._description)
    kinds = kinds_of(system)
    if not kinds & {"StateSpace", "TransferFunction", "ZerosPolesGain"}:
        raise TypeError(
            "system must be a Plant, or a state-space system or a transfer function of "
            f"python-control or SciPy, but it is a {type(system).__name__}"
        )
    period = float(read_reals(read_dt(None, own_dt(system)), "dt"))
    if "StateSpace" not in kinds:
        return elements_of(system), period
    A, B, C, D = (read_reals(getattr(system, name), name) for name in "ABCD")
    return [
        [(A, B[:, [j]], C[[i]], D[[i]][:, [j]]) for j in range(D.shape[1])] for i in range(len(D))
    ], period
