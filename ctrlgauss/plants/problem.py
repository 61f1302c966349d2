"""A plant and a request together, from the positional arguments of `place` and its kin."""

from typing import Any

from .model import Model
from .reader import read_model
from .systems import is_system
from .target import Target, as_sequence, has_symbols, read_target
from .transfer_functions import is_transfer_function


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
