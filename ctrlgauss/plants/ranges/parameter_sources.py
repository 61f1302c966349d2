"""What gives a plant for values of its parameters: matrices with symbols, or a function."""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...limits import RANGED_PARAMETERS, VARIANTS
from ...numeric.containers import symbols_in
from ..description import Description, Family, Span, describe
from ..names import name_of, quoted
from ..reading.library_systems import is_system, kinds_of
from ..reading.options import read_dt
from .members import member, ranged_of, variants_of


def described(model: Any, dt: Any, exact: bool | None, subject: str) -> Description:
    """A Plant, a system, or the matrices (A, B), (A, B, C) or (A, B, C, D)."""
    if "Plant" in kinds_of(model):
        return model._description
    if is_system(model):
        return describe(model, None, None, None, dt, exact)
    if not (isinstance(model, tuple | list) and 2 <= len(model) <= 4):
        raise TypeError(
            f"{subject} must be a system, a Plant or the matrices (A, B, C, D), but it is a "
            f"{type(model).__name__}"
        )
    A, B, C, D = (*model, None, None)[:4]
    return describe(A, B, C, D, dt, exact)


def read_variants(
    variants: Any, dt: Any, inner: Mapping[str, Description]
) -> dict[str, Description]:
    """After the `inner` ones, which a function's Plant has. A variant's own are "outer/inner"."""
    variants = {} if variants is None else variants
    if not isinstance(variants, Mapping) or not all(isinstance(name, str) for name in variants):
        raise TypeError(f"variants must map names to models, but it is {variants!r}")
    VARIANTS.check(len(variants), "The range")
    named = list(inner.items())
    for name, model in variants.items():
        each = described(model, dt, None, f"the variant {name!r}")
        named.append((name, each._replace(tables={k: v.copy() for k, v in each.tables.items()})))
        named += [(f"{name}/{key}", own) for key, own in variants_of(each).items()]
    VARIANTS.check(len(named), "The range")
    for name, count in Counter(name for name, _ in named).items():
        if count > 1:
            raise ValueError(f"the plant and a plant inside it both have a variant {name!r}")
    return dict(named)


@dataclass(frozen=True)
class Function:
    function: Callable[..., Any]
    dt: Any
    exact: bool | None
    inner: Mapping[str, Span] = field(default_factory=dict)
    """The ranges of the Plant that the function returns."""

    def returned(self, arguments: Mapping[str, Any]) -> Description:
        subject = "what the plant's function returns"
        found = described(self.function(**arguments), self.dt, self.exact, subject)
        if not found.has_roles:
            return found
        if self.dt is not None:
            dt = read_dt(self.dt, found.dt if found.has_time_base else None)
            found = found._replace(dt=dt, has_time_base=True)
        return found if self.exact is None else found._replace(exact=self.exact, is_inferred=False)

    def __call__(self, values: Mapping[str, Any]) -> Description:
        found = self.returned({name: x for name, x in values.items() if name not in self.inner})
        ranged = ranged_of(found)
        for name in sorted({*ranged, *self.inner}):
            if ranged.get(name) != self.inner.get(name):
                raise ValueError(
                    f"the range of {name!r}, in the Plant that the function returns, changes with "
                    "the function's arguments; make it an argument, with a range of its own"
                )
        return member(found, {name: values[name] for name in ranged}) if ranged else found


def function_family(
    function: Any, dt: Any, exact: bool | None, spans: dict[str, Span]
) -> tuple[Description, Family]:
    """The nominal plant, and the range, which includes that of a Plant that is returned."""
    signature = inspect.signature(function)
    try:
        signature.bind(**spans)
    except TypeError as error:
        raise TypeError(
            f"the plant's function takes {quoted(list(signature.parameters))}, and parameters has "
            f"{quoted(list(spans))}: {error}"
        ) from None
    source = Function(function, dt, exact)
    nominal = source.returned(Family(spans=spans).nominal)
    inner = ranged_of(nominal)
    for name in sorted(inner.keys() & spans.keys()):
        raise ValueError(
            f"{name!r} is an argument of the function, and has a range in the Plant that it "
            "returns as well; give the range in one place"
        )
    spans = spans | inner
    family = Family(replace(source, inner=inner), tuple(spans), spans)
    RANGED_PARAMETERS.check(len(family.ranged), "The range")
    return nominal, family


class Formulas:
    """Matrices with symbols. With a number for each, the plant is in floating point."""

    def __init__(self, given: Description, exact: bool | None) -> None:
        import sympy

        from ...exact.symbols import parameters_of

        self.tables = {name: sympy.Matrix(table.tolist()) for name, table in given.tables.items()}
        self.dt, self.exact, self.names = given.dt, exact, given.names
        self.has_time_base = given.has_time_base
        self.symbols: dict[str, list[Any]] = {}
        for symbol in parameters_of([*self.tables.values(), given.dt]):
            self.symbols.setdefault(name_of(symbol, "parameters"), []).append(symbol)

    def __call__(self, values: Mapping[str, Any]) -> Description:
        import sympy

        from ...exact.symbols import substituted

        given = {x: sympy.sympify(values[name]) for name in values for x in self.symbols[name]}
        tables = {k: np.array(substituted(M, given)) for k, M in self.tables.items()}
        for name, table in tables.items():
            if any(x.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for x in table.flat):
                raise ValueError(f"{name} is not finite at {dict(values)}")
        dt = substituted(self.dt, given) if isinstance(self.dt, sympy.Basic) else self.dt
        is_symbolic = any(map(symbols_in, tables.values())) or getattr(dt, "free_symbols", None)
        A, B, C, D = map(tables.get, "ABCD")
        found = describe(A, B, C, D, dt, bool(is_symbolic or self.exact))
        return found._replace(names=self.names, has_time_base=self.has_time_base)


def formula_family(given: Description, exact: bool | None, spans: dict[str, Span]) -> Family:
    has_symbols = any(map(symbols_in, given.tables.values())) or hasattr(given.dt, "free_symbols")
    source = Formulas(given, exact) if has_symbols else None
    names = tuple(sorted(source.symbols)) if source else ()
    for name in spans.keys() - set(names):
        raise ValueError(f"parameters has {name!r}, but the plant's symbols are {quoted(names)}")
    return Family(source, names, spans)
