"""A plant and a request together, from the positional arguments of `place` and its kin."""

from typing import Any

from .floats import SymbolError
from .plant import Plant, read_plant
from .systems import is_system
from .target import Target, as_sequence, read_target


def read_problem(
    A: Any, B: Any, poles: Any, polynomial: Any, **options: Any
) -> tuple[Plant, Target]:
    """After a state-space object the poles come second. Symbols in the request make it exact."""
    if poles is None and is_system(A):
        B, poles = None, B
    poles = as_sequence(poles)
    plant = read_plant(A, B, **options)
    try:
        return plant, read_target(poles, polynomial, plant)
    except SymbolError:
        if options["exact"] is not None:
            raise
    return read_problem(A, B, poles, polynomial, **options | {"exact": True})
