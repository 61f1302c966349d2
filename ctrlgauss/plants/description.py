"""A plant as it was given: checked in shape, but not yet in any arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from ..limits import EXACT_SIZE, FLOAT_SIZE
from ..numeric.arrays import Array
from ..numeric.containers import as_table, holds_exact, is_sympy
from .equations.functions import Equations
from .names import Names
from .reading.library_systems import is_system, labels_of, labels_of_rows, own_dt
from .reading.matrix_shapes import consistent
from .reading.options import read_dt
from .reading.transfer_functions import is_transfer_function, realized


class OperatingPoint(NamedTuple):
    """The machine's own values, from which the linear model's signals are deviations."""

    states: tuple[Any, ...]
    inputs: tuple[Any, ...]
    outputs: tuple[Any, ...]
    remark: str = ""
    """Says which equilibrium this is, if there are others."""


class Sampling(NamedTuple):
    """How a sampled plant came from another."""

    origin: "Description"
    period: float
    delay: float


class Description(NamedTuple):
    tables: dict[str, Array]
    """A, and those of B, C and D that were given."""
    exact: bool
    """The arithmetic, unless a call asks for the other one."""
    dt: Any
    names: Names
    """With all the inputs as its `inputs`."""
    controls: tuple[int, ...]
    tracked: tuple[int, ...]
    measured: tuple[int, ...]
    delay: int = 0
    has_roles: bool = False
    """Whether it comes from a Plant, whose tracked outputs are meant to follow a reference."""
    is_inferred: bool = False
    """Whether the arithmetic was left to the entries."""
    has_time_base: bool = False
    """Whether the time base was stated."""
    past: tuple[tuple[int, int], ...] = ()
    """The last states are past controls: for each its input, and its samples beyond `delay`."""
    dead_time: Array | None = None
    """Outputs × inputs, or one row for all outputs. The tables leave it out."""
    saturation: Mapping[str, tuple[float, float]] | None = None
    rate_limit: Mapping[str, tuple[float, float]] | None = None
    """The fastest fall, which is negative, and the fastest rise."""
    fed: tuple[int, ...] = ()
    """The inputs that are measured disturbances."""
    noise: Mapping[str, float] | None = None
    names_sensors: bool = False
    """Whether the user said which outputs are measured."""
    has_own_states: bool = True
    """False where the states are only those of a realisation, and mean nothing on the machine."""
    point: OperatingPoint | None = None
    levels: OperatingPoint | None = None
    """As much of the point as was stated, with None for the rest."""
    travel: Mapping[str, tuple[float, float]] | None = None
    """By the name of an output or a disturbance: how far a range of operating points takes it."""
    stated: frozenset[str] = frozenset()
    """Which of the roles, "delay" and "dead_time" were given, and not left to their defaults."""
    family: "Family | None" = None
    sampling: Sampling | None = None
    has_chosen_period: bool = False
    """Whether the user gave a continuous plant, which was sampled for the sake of its dead time."""
    equations: tuple[Equations, list[float]] | None = None
    """Those of a plant inside this one, with their parameters. Read them by `equations_of`."""

    @property
    def unsampled(self) -> "Description":
        """The plant that this one was sampled from, or else this one."""
        return self.sampling.origin if self.sampling else self


Source: TypeAlias = Callable[[Mapping[str, Any]], Description]
"""Gives the plant, without what its frame says, for values of its parameters."""


class Span(NamedTuple):
    low: Any
    nominal: Any
    high: Any


@dataclass(frozen=True, eq=False)
class Family:
    source: Source | None = None
    names: tuple[str, ...] = ()
    """All that the source takes a value for."""
    spans: Mapping[str, Span] = field(default_factory=dict)
    """Those that have a value, or a range of values."""
    variants: Mapping[str, Description] = field(default_factory=dict)
    frame: Description | None = None
    """What is said around the source's plants; if None, that is the nominal plant itself."""
    is_variant: bool = False
    """Whether this is the range of a variant, whose own words overrule the frame's."""

    @property
    def ranged(self) -> dict[str, Span]:
        return {name: span for name, span in self.spans.items() if span.low != span.high}

    @property
    def nominal(self) -> dict[str, Any]:
        return {name: span.nominal for name, span in self.spans.items()}


def describe(
    A: Any, B: Any, C: Any, D: Any, dt: Any, exact: bool | None, second: str = "B"
) -> Description:
    """Check matrices or a system. The argument after A is the matrix that `second` names."""
    if is_transfer_function(A):
        if not (B is None and C is None and D is None):
            raise TypeError("a transfer function is the whole plant; leave B, C and D out")
        found = describe(realized(A), None, None, None, dt, exact, second)
        return found._replace(has_own_states=False)
    system = A if is_system(A) else None
    given = _named_matrices(A, B, C, D, second)
    is_inferred = exact is None
    if exact is None and any(is_sympy(value, "MatrixBase") for value in given.values()):
        exact = True
    tables = {k: as_table(v, k, EXACT_SIZE if exact else FLOAT_SIZE) for k, v in given.items()}
    if exact is None:
        has_symbolic_period = bool(getattr(dt, "free_symbols", None))
        exact = has_symbolic_period or any(holds_exact(table) for table in tables.values())
    tables = consistent(tables)
    m = tables["B"].shape[1] if "B" in tables else 0
    p = len(tables["C"]) if "C" in tables else 0
    states = labels_of(system, "state", "x", len(tables["A"]))
    outputs = labels_of(system if C is None else None, "output", "y", p)
    if system is not None and C is not None:
        outputs = labels_of_rows(system, tables["C"], tables["D"], outputs)
    names = Names(states, labels_of(system, "input", "u", m), outputs)
    every = tuple(range(p))
    own = None if system is None else own_dt(system)
    roles = tuple(range(m)), every, every
    flags = False, is_inferred, dt is not None or own is not None
    return Description(tables, exact, read_dt(dt, own), names, *roles, 0, *flags)


def _named_matrices(A: Any, B: Any, C: Any, D: Any, second: str) -> dict[str, Any]:
    """The matrices that were given, one by one or in a state-space object."""
    if is_system(A):
        if B is not None:
            raise TypeError(f"a state-space object holds its own {second}; leave {second} out")
        if C is None and second == "B" and A.C.shape[0]:
            C, D = A.C, A.D if D is None else D
        A, B = A.A, getattr(A, second)
    elif B is None:
        raise TypeError(f"{second} is missing: pass A and {second}, or one state-space object")
    if C is None and D is not None:
        raise ValueError("D was given without C")
    return {"A": A, second: B} | {k: v for k, v in (("C", C), ("D", D)) if v is not None}
