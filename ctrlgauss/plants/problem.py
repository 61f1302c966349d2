"""A plant and a request together, from the positional arguments of `place` and its kin."""

from typing import Any

from .model import Model, read_model
from .systems import is_system
from .target import Target, as_sequence, has_symbols, read_target


def read_problem(
    A: Any, B: Any, poles: Any, polynomial: Any, **options: Any
) -> tuple[Model, Target]:
    """After a state-space object the poles come second. Symbols in the request make it exact."""
    if poles is None and is_system(A):
        B, poles = None, B
    poles = as_sequence(poles)
    model = read_model(A, B, **options)
    if not model.exact and options["exact"] is None and has_symbols(poles, polynomial, model):
        model = read_model(A, B, **options | {"exact": True})
    return model, read_target(poles, polynomial, model)
