"""The range of a plant: its parameters and variants, and the plant at each point of it."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...limits import RANGED_PARAMETERS
from ...numeric.containers import is_sympy
from ..description import Description, Family, Span
from ..names import name_of, quoted
from ..reading.options import read_real
from ..reading.roles import showing_states
from ..sampling.sampled_plant import sampled
from .nesting import joined, variant_frame

VARIANT = "variant"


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
    spans = {
        name_of(key, "parameters"): read_span(x, f"the parameter {key}")
        for key, x in parameters.items()
    }
    if len(spans) < len(parameters):
        raise ValueError("parameters gives one name twice")
    RANGED_PARAMETERS.check(sum(x.low != x.high for x in spans.values()), "The range")
    return spans


def read_span(value: Any, name: str) -> Span:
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


def ranged_of(given: Description) -> dict[str, Span]:
    return given.family.ranged if given.family else {}


def member(given: Description, values: Mapping[str, Any]) -> Description:
    """The plant at some values of its parameters, or a variant at some of its own.

    The other ranges stay.
    """
    sampling = given.sampling
    if sampling is not None and sampling.origin.family is not None:  # sampled as a whole range
        found = sampled(member(sampling.origin, values), sampling.period, sampling.delay)
        return found._replace(stated=found.stated | given.stated)
    family = given.family or Family()
    frame = family.frame or given._replace(levels=None)
    frame = showing_states(frame) if "C" in given.tables else frame
    if VARIANT in values and VARIANT not in family.names:
        others = {name: x for name, x in values.items() if name != VARIANT}
        found = _variant(variant_frame(frame, given), family, values[VARIANT])
        return member(found, others) if others else found
    for name in values.keys() - set(family.names):
        raise ValueError(f"the plant has no parameter {name!r}; it has {quoted(family.names)}")
    fixed = {name: Span(*[read_value(x, f"the value of {name}")] * 3) for name, x in values.items()}
    family = replace(family, spans={**family.spans, **fixed}, variants={})
    if family.source is None:
        return given._replace(family=family)
    inner = family.source(family.nominal)
    inner = inner._replace(family=inner.family or family)  # which has the equations, if any has
    return joined(frame, inner, family.is_variant)._replace(family=family)


def _variant(frame: Description, family: Family, name: Any) -> Description:
    if name not in family.variants:
        raise ValueError(f"give one variant, of {quoted(list(family.variants))}, not {name!r}")
    variant = family.variants[name]
    own = variant.family or Family()
    try:
        found = joined(frame, variant, is_variant=True)
    except ValueError as error:
        raise ValueError(f"in the variant {name!r}: {error}") from None
    source = partial(member, variant) if own.names else None
    return found._replace(family=Family(source, own.names, own.spans, {}, frame, is_variant=True))


def variants_of(given: Description) -> dict[str, Description]:
    """Each as a plant of its own."""
    names = given.family.variants if given.family else ()
    return {name: member(given, {VARIANT: name}) for name in names}
