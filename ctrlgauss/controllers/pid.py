"""One PID loop, as the user writes it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Literal

from ..plants.ranges.members import read_value
from ..plants.reading.options import read_choice

GAINS = ("kp", "ki", "kd")
NUMBERS = (*GAINS, "filter", "weight", "derivative_weight")


@dataclass(frozen=True, repr=False)
class PID:
    """A PID loop. A number stays as it is, and None is left for `tune` or `design` to find.

    With e = r - y and f = derivative_weight·r - y, a sampled PID is

        I[k] = I[k-1] + ki·dt·e[k]
        D[k] = (filter·D[k-1] + kd·(f[k] - f[k-1])) / (filter + dt)
        u[k] = kp·(weight·r[k] - y[k]) + I[k] + D[k]

    and a continuous one is u = kp·(weight·r - y) + ki·e/s + kd·s·f/(filter·s + 1). All signals are
    deviations from the plant's operating point.

    Parameters
    ----------
    kp, ki, kd : float, optional
        The gains of the parallel form, in the plant's unit of time. Give 0 to leave a term out.
    filter : float or None
        The time constant of the derivative's lag.
    weight : float or None
        The part of the reference that the proportional term sees. `tune` keeps it from 0 to 1.
    derivative_weight : float or None
        The same for the derivative: 0 takes it of the measurement, and 1 of the error.
    windup : {"conditional", "clamp"}
        "conditional" stops the integral from pushing a control further past its limit. "clamp"
        only keeps the integral term within the control's limits, as many libraries do.
    output : str, optional
        The measured output that it holds. By default the tracked outputs are taken in order.
    control : str, optional
        The control that it drives, by default in order too. In a cascade it is the `output` of the
        inner PID, whose reference it then sets.

    Examples
    --------
    >>> pid = cg.PID(2, 0.5, 3, filter=0.1)
    >>> pid, pid.Ti, pid.Td
    (PID(kp=2, ki=0.5, kd=3, filter=0.1), 4.0, 1.5)
    """

    kp: Any = None
    ki: Any = None
    kd: Any = None
    _: KW_ONLY
    filter: Any = 0
    weight: Any = 1
    derivative_weight: Any = 0
    windup: Literal["conditional", "clamp"] = "conditional"
    output: Any = None
    control: Any = None

    def __post_init__(self) -> None:
        read_choice(self.windup, "windup", ("conditional", "clamp"))
        for name in NUMBERS:
            if (value := getattr(self, name)) is not None:
                value = read_value(value, name)
                object.__setattr__(self, name, 0 if getattr(value, "is_zero", False) else value)
        if self.filter is not None and _is_negative(self.filter):
            raise ValueError(
                f"filter is a time constant, so it must not be negative, but it is {self.filter}"
            )

    @property
    def Ti(self) -> Any:
        """The integral time of the standard form, kp/ki: inf with no integral, None while open."""
        if self.kp is None or self.ki is None:
            return None
        return self.kp / self.ki if self.ki != 0 else math.inf

    @property
    def Td(self) -> Any:
        """The derivative time of the standard form, kd/kp; None while one of them is open."""
        if self.kp is None or self.kd is None:
            return None
        if self.kd == 0:
            return 0.0
        return self.kd / self.kp if self.kp != 0 else math.inf

    def __repr__(self) -> str:
        given = ((x.name, getattr(self, x.name), x.default) for x in fields(self))
        shown = (f"{name}={value!r}" for name, value, default in given if value != default)
        return f"PID({', '.join(shown)})"


def with_numbers(pid: PID, numbers: Mapping[str, Any]) -> PID:
    return replace(pid, **numbers)


def open_numbers(pid: PID) -> list[str]:
    """The names of those that are to be found. A term that is left out has none."""
    unused = ("filter", "derivative_weight") if pid.kd == 0 else ()
    unused += ("weight",) if pid.kp == 0 else ()  # type: ignore[assignment]
    return [name for name in NUMBERS if getattr(pid, name) is None and name not in unused]


def _is_negative(value: Any) -> bool:
    return bool(value.is_negative if hasattr(value, "is_negative") else value < 0)
