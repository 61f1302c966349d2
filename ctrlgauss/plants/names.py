"""The names of signals: read from the user, looked up, and made so that they never collide."""

import numbers
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ..limits import FLOAT_SIZE
from ..numeric.containers import is_sympy


class Names(NamedTuple):
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    """The controls."""
    outputs: tuple[str, ...]
    disturbances: tuple[str, ...] = ()

    def fresh(self, wanted: Iterable[str]) -> tuple[str, ...]:
        """New names, each with as many underscores after it as keep it apart from all others."""
        return distinct(wanted, {name for kind in self for name in kind})


def distinct(wanted: Iterable[str], taken: set[str]) -> tuple[str, ...]:
    made = []
    for name in wanted:
        while name in taken:
            name += "_"
        taken.add(name)
        made.append(name)
    return tuple(made)


def quoted(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:40])) + ", ..." * (len(names) > 40) or "none"


def name_of(key: Any, role: str) -> str:
    """A string, or the name of a symbol. q(t) goes by q, and its derivative by q_dot."""
    if isinstance(key, str) and key:
        return str(key)
    if is_sympy(key, "Derivative"):
        return f"{name_of(key.expr, role)}_{'d' * int(key.derivative_count)}ot"
    if is_sympy(key, "Symbol", "Indexed") or type(key).__name__ == "MatrixElement":
        return str(key)
    if is_sympy(key, "Function") and hasattr(key, "name"):
        return key.name
    raise TypeError(f"{role} must be named by strings or symbols, but it has {key!r}")


def read_names(value: Any, kind: str, default: tuple[str, ...]) -> tuple[str, ...]:
    """One name for each signal of a kind; a single string names a single signal."""
    if value is None:
        return default
    names = listed(value)
    if not all(isinstance(name, str) and name for name in names):
        raise TypeError(f"{kind} must be names, as strings that are not empty, but it is {value!r}")
    if len(names) != len(default):
        raise ValueError(f"{kind} has {len(names)} names, but the plant has {len(default)} {kind}")
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{kind} repeats the name {name!r}: {quoted(names)}")
    return tuple(map(str, names))


def read_choices(value: Any, role: str, names: tuple[str, ...], kind: str) -> tuple[int, ...]:
    """The indices of the signals that were chosen by name or by index; all of them for None."""
    if value is None:
        return tuple(range(len(names)))
    chosen = tuple(index_of(item, role, names, kind) for item in listed(value))
    for index, count in Counter(chosen).items():
        if count > 1:
            raise ValueError(f"{role} repeats {names[index]!r}; the {kind} are {quoted(names)}")
    return chosen


def index_of(item: Any, role: str, names: tuple[str, ...], kind: str) -> int:
    if is_sympy(item, "Symbol", "Function", "Derivative"):
        item = name_of(item, role)
    if isinstance(item, str):
        if item in names:
            return names.index(item)
    elif not isinstance(item, numbers.Integral) or isinstance(item, bool):
        raise TypeError(f"{role} must hold names or indices of {kind}, but it holds {item!r}")
    elif -len(names) <= int(item) < len(names):
        return int(item) % len(names)
    raise ValueError(f"{role} has {item!r}, but the {kind} are {quoted(names)}")


def listed(value: Any) -> list[Any]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [value]
    return list(islice(value, FLOAT_SIZE.most + 1))
