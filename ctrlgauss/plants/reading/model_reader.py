"""From the arguments of a public function to a Model, and the Target that comes with it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ...limits import FLOAT_SIZE
from ...numeric.containers import as_table, holds_floats, symbols_in
from ..description import Description, describe
from ..internal_model import read_frequencies
from ..model import Model, converted, dual_model, model_of
from ..names import quoted
from ..plant import Plant
from ..sampling.sampled_plant import check_no_dead_time
from .library_systems import is_system
from .options import read_dt, read_flag
from .target import Target, as_sequence, has_symbols, read_target
from .transfer_functions import is_transfer_function


def read_model(
    A: Any,
    B: Any,
    *,
    C: Any = None,
    D: Any = None,
    dt: Any = None,
    exact: Any = None,
    integral: Any = False,
    internal_model: Any = None,
    dual: bool = False,
    symbolic: bool = False,
) -> Model:
    """Check a plant. With `dual`, the second argument is C and the result is (A', C').

    `symbolic` says that it is to meet symbols, even if it has none.
    """
    exact = None if exact is None else read_flag(exact, "exact")
    second = "C" if dual else "B"
    if isinstance(A, Plant):
        for name, value in ((second, B), ("C", C), ("D", D)):
            if value is not None:
                raise TypeError(f"a Plant holds its own {name}; leave {name} out")
        given = A._description._replace(dt=read_dt(dt, A.dt))
        if exact is not None:
            given = given._replace(exact=exact, is_inferred=False)
    else:
        given = describe(A, B, C, D, dt, exact, second)
    check_no_dead_time(given)
    frequencies = read_frequencies(integral, internal_model)
    if any(getattr(each, "free_symbols", None) for each in frequencies) and exact is not False:
        given, symbolic = given._replace(exact=True), True
    build = _dual_of if dual else partial(model_of, frequencies=frequencies)
    if not (given.exact and any(map(holds_floats, given.tables.values()))):
        return build(given)
    if symbolic or any(map(symbols_in, given.tables.values())):
        from ...linalg.entries import among_symbols  # loads SymPy

        tables = {name: among_symbols(table, name) for name, table in given.tables.items()}
        return replace(build(given._replace(tables=tables)), has_decimals=True)
    model = build(given)
    if given.is_inferred:
        with suppress(ValueError):  # a complex plant, or one out of the range of doubles
            return replace(
                model, as_floats=replace(build(given._replace(exact=False)), returns_sympy=True)
            )
    return model


def _dual_of(given: Description) -> Model:
    model = model_of(given._replace(delay=0))
    n = model.own_states
    A, C = model.A[:n, :n], sensors_of(model)[:, :n]
    return dual_model(A, C, model, model.names.states[:n], measured_names(model))


def sensors_of(model: Model) -> Any:
    """The rows of C that are measured."""
    if not model.measured:
        raise ValueError("this needs the outputs that are measured: pass C, and measure some")
    return model.C[list(model.measured), :]


def measured_names(model: Model) -> tuple[str, ...]:
    return tuple(model.names.outputs[row] for row in model.measured)


def read_gain(
    value: Any, name: str, rows: Sequence[str], columns: Sequence[str], exact: bool
) -> Any:
    """A gain between these signals; a flat sequence is its one row or column."""
    shape, table = (len(rows), len(columns)), as_table(value, name, FLOAT_SIZE)
    if table.ndim < 2 and min(shape) == 1 and table.size == max(shape):
        table = table.reshape(shape)
    if table.shape != shape:
        hint = f" Did you mean its transpose, {name}.T?" if table.shape == shape[::-1] else ""
        raise ValueError(
            f"{name} must have shape {shape}, with rows for {quoted(rows)} and columns for "
            f"{quoted(columns)}, but it has {table.shape}.{hint}"
        )
    return converted(table, name, exact)


def sensed_names(model: Model) -> tuple[str, ...]:
    """What output feedback acts on: the measured outputs, then the internal model's states."""
    return measured_names(model) + model.internal_names


def read_problem(
    A: Any, B: Any, poles: Any, polynomial: Any, **options: Any
) -> tuple[Model, Target]:
    """After a state-space object the poles come second. Symbols in the request make it exact."""
    B, poles = after_plant(A, B, poles)
    poles = as_sequence(poles)
    model = read_model(A, B, **options)
    if options["exact"] is not False and has_symbols(poles, polynomial, model):
        model = read_model(A, B, **options | {"exact": True, "symbolic": True})
    return model, read_target(poles, polynomial, model)


def check_has_states(A: Any) -> None:
    """For the calls that return a bare gain."""
    if is_transfer_function(A):
        raise TypeError(
            "the plant is a transfer function, but a gain means nothing without its states. Use "
            "cg.design, or choose a realisation first, with cg.Plant(plant) or control.ss(plant)."
        )


def after_plant(A: Any, B: Any, *rest: Any) -> tuple[Any, ...]:
    """B and the arguments after it, which move up by one if A is a whole plant."""
    if B is None or not is_system(A) or all(value is not None for value in rest):
        return B, *rest
    gap = next(index for index, value in enumerate(rest) if value is None)
    return None, B, *rest[:gap], *rest[gap + 1 :]
