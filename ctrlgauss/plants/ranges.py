"""The range of a plant: its parameters and variants, and the plant at each point of it."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..limits import RANGED_PARAMETERS
from ..numeric.containers import is_sympy
from .dead_time import sampled
from .description import Description
from .names import name_of, quoted
from .options import read_real
from .roles import with_roles_of

Source: TypeAlias = Callable[[Mapping[str, Any]], Description]
"""Gives the plant, without its roles, for values of its parameters."""

VARIANT = "variant"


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

    @property
    def ranged(self) -> dict[str, Span]:
        return {name: span for name, span in self.spans.items() if span.low != span.high}

    @property
    def nominal(self) -> dict[str, Any]:
        return {name: span.nominal for name, span in self.spans.items()}


def has_range(given: Description | None) -> bool:
    return bool(given and given.family and (given.family.ranged or given.family.variants))


def read_parameters(parameters: Any) -> dict[str, Span]:
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise TypeError(
            "parameters must map names to values or ranges, such as {'m': (4, 8, 15), 'g': 9.81}, "
            f"but it is {parameters!r}"
        )
    spans = {name_of(key, "parameters"): _read_span(x, key) for key, x in parameters.items()}
    if len(spans) < len(parameters):
        raise ValueError("parameters gives one name twice")
    RANGED_PARAMETERS.check(sum(x.low != x.high for x in spans.values()), "The range")
    return spans


def _read_span(value: Any, key: Any) -> Span:
    name = f"the parameter {key}"
    if isinstance(value, str) or not isinstance(value, tuple | list | np.ndarray):
        return Span(*[read_value(value, name)] * 3)
    ends = [read_real(each, name) for each in value[:4]]
    if len(ends) == 2:
        ends.insert(1, (ends[0] + ends[1]) / 2)
    if len(ends) != 3 or not ends[0] <= ends[1] <= ends[2]:
        raise ValueError(
            f"{name} must be a value, (low, high) or (low, nominal, high) in ascending order, but "
            f"it is {value!r}"
        )
    return Span(*ends)


def read_value(value: Any, name: str) -> Any:
    """A real number as it was given, or an expression with symbols."""
    if is_sympy(value, "Expr") and value.free_symbols:
        return value
    number = read_real(value, name)
    return value if isinstance(value, numbers.Rational) or is_sympy(value, "Expr") else number


def member(given: Description, values: Mapping[str, Any]) -> Description:
    """The plant at some values of its parameters, or one variant. The other ranges stay."""
    if (sampling := given.sampling) is not None:
        origin = member(sampling.origin, values)
        if origin.sampling is not None:  # a variant that came sampled
            return origin
        return sampled(origin, sampling.period, sampling.delay)
    family = given.family or Family()
    if VARIANT in values and VARIANT not in family.names:
        name = values[VARIANT]
        if len(values) > 1 or name not in family.variants:
            raise ValueError(
                f"give one variant alone, of {quoted(list(family.variants))}, not {dict(values)}"
            )
        return with_roles_of(given, family.variants[name], is_variant=True)
    for name in values.keys() - set(family.names):
        raise ValueError(f"the plant has no parameter {name!r}; it has {quoted(family.names)}")
    fixed = {name: Span(*[read_value(x, f"the value of {name}")] * 3) for name, x in values.items()}
    family = replace(family, spans={**family.spans, **fixed}, variants={})
    if family.source is None:
        return given._replace(family=family)
    return with_roles_of(given, family.source(family.nominal))._replace(family=family)
