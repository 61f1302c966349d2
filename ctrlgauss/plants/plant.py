"""A plant whose signals have names and roles."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .description import describe
from .model import converted, model_of
from .names import quoted, read_choices, read_names
from .options import read_flag


class Plant:
    """x' = Ax + Bu, y = Cx + Du, with a role for each input and output.

    It stands wherever `A, B` or a state-space object does, and cannot be changed.

    Parameters
    ----------
    A, B, C, D : matrices, or one state-space object
        As for `place`. Without C, the outputs that `tracked` and `measured` name are the states.
    dt : float or bool, optional
        0 for continuous time, True or a period for discrete time.
    states, inputs, outputs : sequence of str, optional
        Names. The defaults are those of the state-space object, else x[0], u[0], y[0], ...
    controls : sequence of str or int, optional
        The inputs that the controller drives; all by default. The others are disturbances.
    tracked, measured : sequence of str or int, optional
        The outputs that follow a reference, and those that have a sensor; all by default. The
        others are only shown.
    delay : int
        Whole samples by which every control arrives late, in discrete time. A design gets a state
        for each of them, after the plant's own; their poles are 0 unless they are given.
    exact : bool, optional
        The arithmetic, as for `place`.

    Examples
    --------
    >>> A, B = [[0, 1], [0, 0]], [[0, 0], [1, 1]]
    >>> cart = cg.Plant(A, B, [1, 0], inputs=["force", "wind"], outputs="x", controls="force")
    >>> cg.place(cart, [-1, -2]), cart.disturbances
    (array([[2., 3.]]), ('wind',))
    """

    __slots__ = ("_description",)

    def __init__(
        self,
        A: Any,
        B: Any = None,
        C: Any = None,
        D: Any = None,
        dt: Any = None,
        *,
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        controls: Sequence[str | int] | None = None,
        tracked: Sequence[str | int] | None = None,
        measured: Sequence[str | int] | None = None,
        delay: int = 0,
        exact: bool | None = None,
    ) -> None:
        if isinstance(A, Plant):
            raise TypeError("A is a Plant already; build the new one from its matrices")
        given = describe(A, B, C, D, dt, None if exact is None else read_flag(exact, "exact"))
        tables = {name: table.copy() for name, table in given.tables.items()}
        names = given.names._replace(
            states=read_names(states, "states", given.names.states),
            inputs=read_names(inputs, "inputs", given.names.inputs),
        )
        if "C" not in tables and not (tracked is None and measured is None):
            tables |= {
                "C": np.eye(len(names.states), dtype=int),
                "D": np.zeros(tables["B"].shape, int),
            }
            names = names._replace(outputs=names.states)
        names = names._replace(outputs=read_names(outputs, "outputs", names.outputs))
        if both := set(names.inputs) & set(names.outputs):
            raise ValueError(
                f"{min(both)!r} names an input and an output; the inputs are "
                f"{quoted(names.inputs)}, and the outputs {quoted(names.outputs)}"
            )
        self._description = given._replace(
            tables=tables,
            names=names,
            controls=read_choices(controls, "controls", names.inputs, "inputs"),
            tracked=read_choices(tracked, "tracked", names.outputs, "outputs"),
            measured=read_choices(measured, "measured", names.outputs, "outputs"),
            delay=_read_delay(delay, given.dt),
            has_roles=True,
        )
        if not self._description.controls:
            raise ValueError(f"controls must hold at least one of {quoted(names.inputs)}")
        model_of(self._description)  # refuses bad entries and sizes now, and not at first use

    @property
    def A(self) -> Any:
        """The state matrix, without the states of a delay."""
        return self._matrix("A")

    @property
    def B(self) -> Any:
        """The input matrix, with a column for each of `inputs`."""
        return self._matrix("B")

    @property
    def C(self) -> Any:
        """The output matrix, or None."""
        return self._matrix("C")

    @property
    def D(self) -> Any:
        """The feedthrough, or None if there is no C."""
        return self._matrix("D")

    @property
    def dt(self) -> Any:
        """0, True or the period."""
        return self._description.dt

    @property
    def delay(self) -> int:
        """The samples by which the controls arrive late."""
        return self._description.delay

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states."""
        return self._description.names.states

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of all the inputs."""
        return self._description.names.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of all the outputs."""
        return self._description.names.outputs

    @property
    def controls(self) -> tuple[str, ...]:
        """The names of the controls, in the order of the rows of K."""
        return tuple(self.inputs[index] for index in self._description.controls)

    @property
    def disturbances(self) -> tuple[str, ...]:
        """The names of the other inputs."""
        return tuple(name for name in self.inputs if name not in self.controls)

    @property
    def tracked(self) -> tuple[str, ...]:
        """The names of the tracked outputs, in the order of the references."""
        return tuple(self.outputs[index] for index in self._description.tracked)

    @property
    def measured(self) -> tuple[str, ...]:
        """The names of the measured outputs, in the order of the columns of L and F."""
        return tuple(self.outputs[index] for index in self._description.measured)

    def _matrix(self, name: str) -> Any:
        table = self._description.tables.get(name)
        return None if table is None else converted(table, name, self._description.exact)

    def __repr__(self) -> str:
        roles = ("states", "controls", "disturbances", "outputs", "tracked", "measured")
        parts = [f"{role}=[{quoted(getattr(self, role))}]" for role in roles if getattr(self, role)]
        parts += [
            f"{name}={getattr(self, name)}" for name in ("dt", "delay") if getattr(self, name)
        ]
        return "Plant(\n" + "".join(f"    {part},\n" for part in parts) + ")"


def _read_delay(delay: Any, dt: Any) -> int:
    if not isinstance(delay, numbers.Integral) or isinstance(delay, bool):
        raise TypeError(f"delay must be a whole number of samples, but it is {delay!r}")
    if delay < 0:
        raise ValueError(f"delay must not be negative, but it is {delay}")
    if delay and not dt:
        raise ValueError("a delay counts samples, so it needs a discrete plant: sample it first")
    return int(delay)
