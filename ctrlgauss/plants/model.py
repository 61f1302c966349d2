"""The matrices that a gain is designed for: one arithmetic, with delays and integrators added."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..limits import EXACT_SIZE, FLOAT_SIZE
from ..numeric.arrays import Array
from ..numeric.containers import editable
from ..numeric.floats import read_reals, to_reals
from .description import Description
from .internal_model import InternalModel, internal_model_of
from .names import Names, quoted
from .sampling.hold import Hold, hold_of

NO_INTERNAL_MODEL = InternalModel()


class Pattern(NamedTuple):
    is_output: bool
    """Whether the gain acts on the measured outputs and the integrators, and not on the states."""
    free: Array
    """A mask of the entries of the gain that may be nonzero."""


@dataclass(frozen=True, eq=False)
class Model:
    """x' = Ax + Bu + Ew and y = Cx + Du + Hw, in float64 arrays or, if `exact`, SymPy matrices.

    C, D and H are None if there are no outputs, and E and H if there are no disturbances. The
    plant's own states come first, then the `line` of past controls, then those of the `internal`
    model. A `dual` model is (A', C'), on which state feedback is the design of an observer.
    """

    A: Any
    B: Any
    C: Any
    D: Any
    dt: Any
    exact: bool
    names: Names
    E: Any = None
    H: Any = None
    tracked: tuple[int, ...] = ()
    measured: tuple[int, ...] = ()
    fed: tuple[str, ...] = ()
    """The measured disturbances."""
    line: tuple[tuple[int, int], ...] = ()
    """For each state that holds a past control: that control, and its age in samples."""
    internal: InternalModel = NO_INTERNAL_MODEL
    dual: bool = False
    pattern: Pattern | None = None
    """None for full state feedback."""
    has_roles: bool = False
    has_time_base: bool = False
    """Whether the time base was stated, and not assumed."""
    has_decimals: bool = False
    """Whether floats were typed among symbols, so that formulas are printed with decimals."""
    as_floats: "Model | None" = None
    """The same in floating point, if the exact entries were read from floats unasked."""
    returns_sympy: bool = False
    """Whether the user gave SymPy's objects, and so expects them back."""
    description: Description | None = None
    """What it was made from, which holds the machine's limits, operating point and range."""
    hold: Hold | None = None
    """What a plant that was sampled from a continuous one does between its samples."""
    gains: Array | None = None
    """The factors by which the actuators are off. The matrices hold them already."""
    firmware_limits: Array | None = None
    """The saturation of a controller that was made for another plant, beside this one's own."""
    is_moved: bool = False
    """Whether it was moved to its operating point from another, or from none, which is 0."""

    @property
    def discrete(self) -> bool:
        return bool(self.dt)

    @property
    def period(self) -> float:
        """0 in continuous time, and 1 for an unspecified period."""
        return float(read_reals(self.dt, "dt"))

    @property
    def time_base(self) -> float | bool:
        """The period, or True if that is unspecified."""
        return True if self.dt is True else self.period

    @property
    def reads_outputs(self) -> bool:
        return self.pattern is not None and self.pattern.is_output

    @property
    def delays(self) -> int:
        return len(self.line)

    @property
    def longest_lag(self) -> int:
        """In samples."""
        return max((lag for _, lag in self.line), default=0)

    @property
    def plant_states(self) -> int:
        """How many are the plant's own or those of its delay."""
        return self.A.shape[0] - self.internal.order

    @property
    def own_states(self) -> int:
        return self.plant_states - self.delays

    @property
    def own_names(self) -> tuple[str, ...]:
        """Those of the plant's own states."""
        return self.names.states[: self.own_states]

    @property
    def internal_names(self) -> tuple[str, ...]:
        return self.names.states[self.plant_states :]

    @property
    def tracked_names(self) -> tuple[str, ...]:
        return tuple(self.names.outputs[row] for row in self.tracked)

    @property
    def fed_columns(self) -> list[int]:
        """Those of E and H."""
        return [self.names.disturbances.index(name) for name in self.fed]

    @property
    def references(self) -> tuple[str, ...]:
        return self.names.fresh(f"r[{index}]" for index in range(len(self.tracked)))

    def mapped(self, convert: Callable[[Any, str], Any], **changes: Any) -> "Model":
        """The model with `convert(matrix, name)` for each of its matrices."""
        present = {name: M for name in "ABCDEH" if (M := getattr(self, name)) is not None}
        changes |= {name: convert(M, name) for name, M in present.items()}
        if self.internal.order:
            changes["internal"] = self.internal._replace(A=convert(self.internal.A, "A"))
        return replace(self, **changes)

    def with_all_matrices(self) -> "Model":
        """With the states as outputs if it has none, and an empty E and H if it needs them."""
        (n, m), kind, model = self.B.shape, self.A.dtype, self
        if self.C is None:
            names = self.names._replace(outputs=self.names.states)
            model = replace(self, C=np.eye(n, dtype=kind), D=np.zeros((n, m), kind), names=names)
        E = np.zeros((n, 0), kind) if self.E is None else self.E
        H = np.zeros((len(model.C), E.shape[1]), kind) if self.H is None else self.H
        return replace(model, E=E, H=H)

    def for_user(self, gain: Any) -> Any:
        """A gain as the kind of matrix that the user gave, and free to be changed."""
        if not self.returns_sympy:
            return editable(gain)
        import sympy

        return sympy.Matrix(np.array(gain).tolist()).applyfunc(lambda x: x if x else 0)

    def in_exact(self) -> "Model":
        """With each float read as the decimal that it prints as."""
        return self.mapped(lambda M, name: converted(np.array(M), name, True), exact=True)

    def in_floats(self) -> "Model":
        """Rounded to doubles; a model with symbols is refused."""
        if not self.exact:
            return self
        return self.as_floats or self.mapped(lambda M, _: read_reals(M, "the plant"), exact=False)


def converted(table: Array, name: str, exact: bool) -> Any:
    """A new matrix in one arithmetic."""
    if not exact:
        return to_reals(table, name)
    from ..linalg.entries import exact_matrix

    return exact_matrix(table, name).as_immutable()


def model_of(given: Description, frequencies: Sequence[Any] = ()) -> Model:
    """With an internal model of these frequencies, if there are any."""
    found = {name: converted(table, name, given.exact) for name, table in given.tables.items()}
    A, B, C, D = map(found.get, "ABCD")
    names, controls, E, H = given.names, list(given.controls), None, None
    if controls != list(range(len(names.inputs))):
        others = [index for index in range(len(names.inputs)) if index not in controls]
        B, E = (found["B"][:, part] if part else None for part in (controls, others))
        if C is not None:
            D, H = (found["D"][:, part] if part else None for part in (controls, others))
        inputs, rest = (tuple(names.inputs[k] for k in part) for part in (controls, others))
        names = names._replace(inputs=inputs, disturbances=rest)
    model = Model(
        A,
        B,
        C,
        D,
        given.dt,
        given.exact,
        names,
        E=E,
        H=H,
        tracked=given.tracked,
        measured=given.measured,
        fed=tuple(given.names.inputs[k] for k in given.fed if k not in controls),
        line=tuple((controls.index(j), lag + given.delay) for j, lag in given.past),
        has_roles=given.has_roles,
        has_time_base=given.has_time_base,
        description=given,
    )
    if given.delay:
        model = _with_delay(model, given.delay)
    if (hold := hold_of(given, model.line)) is not None:
        model = replace(model, hold=hold)
    return with_internal_model(model, frequencies) if frequencies else model


def dual_model(A: Any, C: Any, like: Model, states: tuple[str, ...], outputs: Any) -> Model:
    """The model whose gain is L', for the error dynamics A - LC."""
    names = Names(states, tuple(outputs), ())
    return Model(
        A.T,
        C.T,
        None,
        None,
        like.dt,
        like.exact,
        names,
        dual=True,
        has_time_base=like.has_time_base,
        returns_sympy=like.returns_sympy,
    )


def _with_delay(model: Model, samples: int) -> Model:
    (n, m), count = model.B.shape, samples * model.B.shape[1]
    (EXACT_SIZE if model.exact else FLOAT_SIZE).check(n + count, "The plant with its delay")
    oldest = np.eye(m, count, count - m, dtype=int)
    shift = np.eye(count, n + count, n - m, dtype=int)
    shift[:m] = 0
    blocks = {
        "A": np.block([[np.array(model.A), np.array(model.B) @ oldest], [shift]]),
        "B": np.eye(n + count, m, -n, dtype=int),
    }
    if model.C is not None:
        blocks["C"] = np.hstack([np.array(model.C), np.array(model.D) @ oldest])
        blocks["D"] = np.zeros(model.D.shape, int)
    if model.E is not None:
        blocks["E"] = np.vstack([np.array(model.E), np.zeros((count, model.E.shape[1]), int)])
    added = (f"{name}_delay{k + 1}" for k in range(samples) for name in model.names.inputs)
    line = model.line + tuple((j, lag + 1) for lag in range(samples) for j in range(m))
    return _extended(model, blocks, added, line=line)


def with_internal_model(model: Model, frequencies: Sequence[Any]) -> Model:
    """Add its states, which the tracked outputs drive; the references come in with the loop."""
    if not model.tracked:
        raise ValueError(
            "integral=True, like any internal model, needs the outputs that it is for: pass C, and "
            "track some"
        )
    if model.has_roles:
        check_tracked(model, "integral action" if frequencies == (0,) else "an internal model")
    rows = list(model.tracked)
    outputs = [model.names.outputs[row] for row in rows]
    internal = internal_model_of(frequencies, outputs, model.dt, model.exact)
    (EXACT_SIZE if model.exact else FLOAT_SIZE).check(internal.order, "The internal model")
    A, B, C, D = (np.array(M) for M in (model.A, model.B, model.C, model.D))
    own = converted(internal.A, "internal_model", model.exact)
    blocks = {
        "A": np.block(
            [[A, np.zeros((len(A), internal.order), int)], [internal.B @ C[rows], np.array(own)]]
        ),
        "B": np.vstack([B, internal.B @ D[rows]]),
        "C": np.hstack([C, np.zeros((len(C), internal.order), int)]),
    }
    if model.E is not None:
        blocks["E"] = np.vstack([np.array(model.E), internal.B @ np.array(model.H)[rows]])
    return _extended(model, blocks, internal.states, internal=internal._replace(A=own))


def check_tracked(model: Model, subject: str) -> None:
    """Refuse more tracked outputs than controls."""
    if (p := len(model.tracked)) > (m := model.B.shape[1]):
        names = quoted([model.names.outputs[row] for row in model.tracked])
        raise ValueError(
            f"{subject} needs a control for each tracked output, but there are {p} outputs "
            f"({names}) and {m} control{'s' * (m > 1)}. Choose with cg.Plant(..., tracked=[...])."
        )


def _extended(model: Model, blocks: dict[str, Array], states: Iterable[str], **count: Any) -> Model:
    matrices = {name: converted(block, name, model.exact) for name, block in blocks.items()}
    names = model.names._replace(states=model.names.states + model.names.fresh(states))
    return replace(model, names=names, **matrices, **count)
