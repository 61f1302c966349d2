"""A plant whose signals have names and roles."""

import numbers
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

from ..numeric.containers import is_sympy
from .description import Description, Family, Source, describe
from .model import converted, model_of
from .names import Names, listed, name_of, quoted
from .ranges.members import VARIANT, member, read_parameters, variants_of
from .ranges.nesting import frame_of, joined, renamed
from .ranges.parameter_sources import formula_family, function_family, read_variants
from .reading.library_systems import is_system
from .reading.options import read_flag, read_positive, read_real
from .reading.roles import check_room, chosen_names, with_choices, with_limits, with_names
from .reading.stated_point import read_levels
from .sampling.sampled_plant import read_dead_time, sampled
from .to_control import plant_system

if TYPE_CHECKING:
    from control import StateSpace


class _NoSamples(int):
    """A default of 0. Unlike a typed 0, it lets a plant inside another take that one's delay."""


class _NoTime(float):
    """The same, for a time."""


NO_SAMPLES, NO_TIME = _NoSamples(), _NoTime()


class Plant:
    """x' = Ax + Bu, y = Cx + Du, with a role for each input and output.

    It stands wherever `A, B` or a state-space object does, and cannot be changed.

    Parameters
    ----------
    A, B, C, D : matrices, or one state-space object, transfer function or function
        As for `place`. Without C, the outputs that `tracked` and `measured` name are the states. A
        transfer function is realised minimally. A function is called with the `parameters` by
        name, and returns a system, matrices or a Plant, which keeps all that it says.
    dt : float or bool, optional
        0 for continuous time, True or a period for discrete time.
    states, inputs, outputs : sequence of str, optional
        Names. The defaults are those of the state-space object, else x[0], u[0], y[0], ...
    controls : sequence of str or int, optional
        The inputs that the controller drives; all by default. The others are disturbances.
    tracked, measured : sequence of str or int, optional
        The outputs that follow a reference, and those that have a sensor; all by default. The
        others are only shown. `measured` also takes disturbances by name, which are fed forward.
    delay : int
        Whole samples by which every control arrives late, in discrete time. A design gets a state
        for each of them, after the plant's own; their poles are 0 unless they are given.
    exact : bool, optional
        The arithmetic, as for `place`.
    parameters : mapping, optional
        For each symbol or argument: a value, (low, nominal, high), or (low, high) about its middle.
    variants : mapping, optional
        Other models of the same machine, by name, with the same inputs and outputs. A variant that
        is a Plant keeps what it says, its range too, and takes the rest from this one.
    dead_time : float, sequence, mapping or matrix, optional
        One time, one for each input, or one for each element. Design on `sample` of such a plant.
    saturation : float, sequence or mapping, optional
        The largest magnitude of the controls; by name it may be (low, high). It is in the machine's
        own values.
    noise : float, sequence or mapping, optional
        The rms of one sample of each sensor. In continuous time it is the root of the intensity.
    operating_point : mapping, optional
        The machine's own value of inputs, outputs and states at rest, by name. The matrices hold
        for deviations from it. An output that is one state alone shares its value with that state,
        and any other signal that is left out rests at 0.
    rate_limit : float, sequence or mapping, optional
        The fastest that the controls can change, per unit of time; by name it may be (fall, rise),
        such as (-2, 5).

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
        delay: int = NO_SAMPLES,
        exact: bool | None = None,
        parameters: Mapping[Any, Any] | None = None,
        variants: Mapping[str, Any] | None = None,
        dead_time: Any = None,
        saturation: Any = None,
        noise: Any = None,
        operating_point: Mapping[Any, float] | None = None,
        rate_limit: Any = None,
    ) -> None:
        if isinstance(A, Plant):
            raise TypeError("A is a Plant already; build the new one from its matrices")
        exact = None if exact is None else read_flag(exact, "exact")
        inner, family = _read_source((A, B, C, D), dt, exact, parameters)
        shows_states = not (tracked is None and measured is None)
        frame = _named_frame(inner, states, inputs, outputs, shows_states)
        frame = with_choices(frame, controls, tracked, measured)
        frame = with_limits(frame, saturation, rate_limit, noise)
        timing = {"delay": delay is not NO_SAMPLES, "dead_time": dead_time is not None}
        frame = frame._replace(
            delay=_read_delay(delay, frame.dt),
            dead_time=read_dead_time(dead_time, frame.names),
            levels=read_levels(operating_point, frame.names),
            stated=frame.stated | {name for name, is_given in timing.items() if is_given},
        )
        given = joined(frame, inner)
        check_room(given)
        own = {name: _named_like(x, inner, frame) for name, x in variants_of(inner).items()}
        others = read_variants(variants, frame.dt if frame.has_time_base else None, own)
        family = replace(family, variants=others, frame=frame)
        self._description = _checked(given._replace(family=family))

    def sample(self, dt: float, delay: float = NO_TIME) -> "Plant":
        """The plant behind a zero-order hold, exact for any delay and dead time.

        `delay` is the time by which every control arrives late. Its whole samples become the new
        plant's `delay`; a fraction of a sample, and dead times that differ, become states that
        hold past inputs. Names, roles, ranges and limits carry over.

        Examples
        --------
        >>> late = cg.Plant(-1, 1, 1, inputs="u").sample(0.1, delay=0.25)
        >>> late.delay, late.states
        (2, ('x[0]', 'u_delay3'))
        """
        if self.dt:
            raise ValueError(f"the plant is discrete already, with dt={self.dt}")
        if read_real(delay, "delay") < 0:
            raise ValueError(f"delay must not be negative, but it is {delay}")
        given = sampled(self._description, read_positive(dt, "dt"), float(delay))
        stated = given.stated if delay is NO_TIME else given.stated | {"delay"}
        return plant_of(given._replace(stated=stated))

    def subs(self, values: Mapping[Any, Any] | str) -> "Plant":
        """The plant at these values of its parameters, about its own operating point.

        The parameters that are left out keep their ranges. A variant is given by its name, or as
        "variant" beside values of its own parameters.

        Examples
        --------
        >>> lag = cg.Plant(lambda T: (-1 / T, 1 / T), parameters={"T": (1, 2, 4)})
        >>> lag.A, lag.subs({"T": 4}).A
        (array([[-0.5]]), array([[-0.25]]))
        """
        values = {VARIANT: values} if isinstance(values, str) else values
        if not isinstance(values, Mapping):
            raise TypeError(f"values must map parameters to values, such as {{'m': 2}}: {values!r}")
        named = {name_of(key, "values"): value for key, value in values.items()}
        return plant_of(member(self._description, named))

    def system(self) -> "StateSpace":
        """The plant as python-control's StateSpace, with every delay as states."""
        return plant_system(self._description)

    @property
    def operating_point(self) -> Mapping[str, Any]:
        """The machine's value of each signal at rest; 0 unless stated, or from `linearize`."""
        given = self._description
        names, point = given.unsampled.names, given.point
        if point is None:
            return MappingProxyType(dict.fromkeys(names.states + names.inputs + names.outputs, 0.0))
        values = dict(zip(names.states + names.inputs, point.states + point.inputs, strict=True))
        for name, value in zip(names.outputs, point.outputs, strict=True):
            values.setdefault(name, value)
        return MappingProxyType(values)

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
        """The names of the measured outputs, as the columns of L and F, then the disturbances."""
        return chosen_names(self._description, "measured")

    def _matrix(self, name: str) -> Any:
        table = self._description.tables.get(name)
        return None if table is None else converted(table, name, self._description.exact)

    def __repr__(self) -> str:
        roles = ("states", "controls", "disturbances", "outputs", "tracked", "measured")
        parts = [f"{role}=[{quoted(getattr(self, role))}]" for role in roles if getattr(self, role)]
        parts += [
            f"{name}={getattr(self, name)}" for name in ("dt", "delay") if getattr(self, name)
        ]
        given = self._description
        family = given.family or Family()
        facts = {
            "parameters": {k: x if x.low != x.high else x.low for k, x in family.spans.items()},
            "saturation": given.saturation,
            "rate_limit": given.rate_limit,
            "noise": given.noise,
            "operating_point": given.point and self.operating_point,
        }
        parts += [f"{name}={_shown(dict(values))}" for name, values in facts.items() if values]
        parts += [f"variants=[{quoted(list(family.variants))}]"] * bool(family.variants)
        if given.dead_time is not None:
            parts.append(f"dead_time={given.dead_time.tolist()}")
        lines = [f"{part}," for part in parts]
        lines += [f"# {given.point.remark}"] if given.point and given.point.remark else []
        indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
        return "\n".join(["Plant(", *(textwrap.fill(x, 80, **indents) for x in lines), ")"])


def plant_of(given: Description) -> Plant:
    plant = object.__new__(Plant)
    plant._description = _checked(given)
    return plant


def _checked(given: Description) -> Description:
    """Refuse bad entries, sizes and variants now, and not at first use."""
    model_of(given)
    for variant in variants_of(given).values():
        model_of(variant)
    return given


def _read_source(
    matrices: tuple[Any, Any, Any, Any], dt: Any, exact: bool | None, parameters: Any
) -> tuple[Description, Family]:
    """The nominal plant, and what gives the others."""
    spans, A = read_parameters(parameters), matrices[0]
    if callable(A) and not is_system(A) and not is_sympy(A, "Basic"):
        if any(matrix is not None for matrix in matrices[1:]):
            raise TypeError("a function returns the whole plant; leave B, C and D out")
        return function_family(A, dt, exact, spans)
    given = describe(*matrices, dt, exact)
    family = formula_family(given, exact, spans)
    return cast(Source, family.source)(family.nominal) if spans else given, family


def _named_frame(
    inner: Description, states: Any, inputs: Any, outputs: Any, shows_states: bool
) -> Description:
    own = inner.unsampled.names
    if states is not None and len(states := listed(states)) == len(inner.names.states):
        states = states[: len(own.states)]  # those of past inputs are named when it is sampled
    frame = with_names(frame_of(inner), states, inputs, outputs, shows_states)
    for kind in ("inputs", "outputs") if inner.has_roles else ():
        old, new = getattr(own, kind), getattr(frame.names, kind)
        if any(name in old and old[place] != name for place, name in enumerate(new)):
            raise ValueError(
                f"{kind} is {quoted(new)}, but the Plant that the function returns has "
                f"{quoted(old)}; a name cannot move to another signal"
            )
    return frame


def _named_like(variant: Description, inner: Description, frame: Description) -> Description:
    """A variant of the Plant that a function returns is renamed along with that Plant."""
    kinds = zip(variant.names, inner.unsampled.names, frame.names, strict=True)
    names = (
        new + own[len(old) :] if old and own[: len(old)] == old else own for own, old, new in kinds
    )
    return renamed(variant, Names(*names))


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {_shown(each)}" for name, each in value.items()) + "}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _read_delay(delay: Any, dt: Any) -> int:
    if not isinstance(delay, numbers.Integral) or isinstance(delay, bool):
        raise TypeError(f"delay must be a whole number of samples, but it is {delay!r}")
    if delay < 0:
        raise ValueError(f"delay must not be negative, but it is {delay}")
    if delay and not dt:
        raise ValueError("a delay counts samples, so it needs a discrete plant: sample it first")
    return int(delay)
