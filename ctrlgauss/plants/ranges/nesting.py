"""A plant inside a plant: what a function returns, or a variant, and what is said around it.

The outer plant's words are a *frame*, a Description of the nominal plant with only those words in
it. The inner plant keeps all that it says, and takes the rest from the frame. A variant may differ
from the frame in anything but its roles; what a function returns must not contradict it at all.

A sampled plant is joined in its continuous form and sampled again, so that it keeps its hold.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..description import Description, OperatingPoint
from ..equations.functions import Rewired
from ..names import Names, quoted
from ..reading.library_systems import are_automatic
from ..reading.options import read_real
from ..reading.roles import ROLES, chosen_names, places_of, showing_states
from ..reading.stated_point import completed, filled
from ..real_values import equations_of
from ..sampling.sampled_plant import sampled

SAME = 1e-9  # the relative difference up to which two statements of one number agree


def frame_of(nominal: Description) -> Description:
    """With its names, roles and time base, and nothing of the machine yet."""
    own = nominal.unsampled
    return own._replace(
        dt=nominal.dt,
        has_time_base=nominal.has_time_base,
        stated=own.stated.intersection(ROLES),
        delay=0,
        dead_time=None,
        saturation=None,
        rate_limit=None,
        noise=None,
        point=None,
        levels=None,
        travel=None,
        family=None,
        equations=None,
    )


def variant_frame(frame: Description, nominal: Description) -> Description:
    """A variant takes what it leaves out from all that the nominal plant says."""
    own = nominal.unsampled
    timed = own if own.dt else nominal  # once sampled, a dead time is part of the delay
    return frame._replace(
        saturation=own.saturation,
        rate_limit=own.rate_limit,
        noise=own.noise,
        levels=own.levels,
        delay=timed.delay,
        dead_time=timed.dead_time,
    )


def joined(frame: Description, inner: Description, is_variant: bool = False) -> Description:
    """The inner plant with the frame's names, and with what either says of the machine."""
    inner = _in_time_base(frame, inner, is_variant)
    own = _aligned(frame, inner.unsampled, is_variant)
    _check_roles(frame, own)
    if not is_variant:
        _check_agreement(frame, own)
    controls = [frame.names.inputs[index] for index in frame.controls]
    saturation = {**(frame.saturation or {}), **(own.saturation or {})}
    rates = {**(frame.rate_limit or {}), **(own.rate_limit or {})}
    levels, point = _operating_point(frame, own)
    found = frame._replace(
        tables={name: table.copy() for name, table in own.tables.items()},
        exact=own.exact,
        dt=own.dt,
        names=own.names,
        stated=frame.stated | inner.stated,
        dead_time=own.dead_time if "dead_time" in own.stated else frame.dead_time,
        saturation={name: saturation[name] for name in controls if name in saturation} or None,
        rate_limit={name: rates[name] for name in controls if name in rates} or None,
        noise={**(frame.noise or {}), **(own.noise or {})} or None,
        has_own_states=frame.has_own_states and own.has_own_states,
        travel=own.travel or frame.travel,
        levels=levels,
        point=point,
        family=None,
        equations=own.equations,
    )
    return _delayed(found, frame, inner, is_variant)


def renamed(given: Description, names: Names) -> Description:
    """With new names for its signals, in its limits, its continuous form and its range as well."""
    pairs = zip(given.names[:3], names[:3], strict=True)
    return _translated(given, [dict(zip(old, new, strict=True)) for old, new in pairs])


def _translated(given: Description, words: list[dict[str, str]]) -> Description:
    """`words` has the new name by the old, for the states, the inputs and the outputs."""
    states, inputs, outputs = (
        tuple(new.get(name, name) for name in old)
        for old, new in zip(given.names, words, strict=False)
    )
    names = given.names._replace(states=states, inputs=inputs, outputs=outputs)
    sensors = words[1] | words[0] | words[2]
    sampling, family = given.sampling, given.family
    if sampling is not None:
        sampling = sampling._replace(origin=_translated(sampling.origin, words))
    if family is not None and family.frame is not None:
        family = replace(family, frame=_translated(family.frame, words))
    places = list(range(len(inputs))), list(range(len(outputs)))
    return given._replace(
        names=names,
        saturation=given.saturation and {words[1][k]: x for k, x in given.saturation.items()},
        rate_limit=given.rate_limit and {words[1][k]: x for k, x in given.rate_limit.items()},
        noise=given.noise and {sensors.get(k, k): x for k, x in given.noise.items()},
        travel=given.travel and {sensors.get(k, k): x for k, x in given.travel.items()},
        sampling=sampling,
        family=family,
        equations=None if sampling else _rewired(given, names, *places),
    )


def _rewired(given: Description, names: Names, inputs: list[int], outputs: list[int]) -> Any:
    if (found := equations_of(given)) is None:
        return None
    equations, values = found
    if equations.names == names and inputs == sorted(inputs) and outputs == sorted(outputs):
        return found
    return Rewired(equations, names, inputs, outputs), values


def _in_time_base(frame: Description, inner: Description, is_variant: bool) -> Description:
    if bool(inner.dt) != bool(frame.dt) and not inner.has_time_base:
        inner = inner._replace(dt=frame.dt)
    if inner.dt != frame.dt and (is_variant or not hasattr(frame.dt, "free_symbols")):
        raise ValueError(f"every plant of a range must have dt={frame.dt}, but one has {inner.dt}")
    return inner


def _aligned(frame: Description, own: Description, is_variant: bool) -> Description:
    """With the frame's signals, in its order: matched by name, or else by place."""
    names = frame.names
    own = showing_states(own) if "C" in frame.tables else own
    if (len(own.names.inputs), len(own.names.outputs)) != (len(names.inputs), len(names.outputs)):
        raise ValueError(
            f"every plant of a range must have the inputs {quoted(names.inputs)} and the outputs "
            f"{quoted(names.outputs)}, but one has {quoted(own.names.inputs)} and "
            f"{quoted(own.names.outputs)}"
        )

    def places(wanted: tuple[str, ...], found: tuple[str, ...], kind: str) -> list[int]:
        if is_variant or (own.has_roles and set(wanted) == set(found)):
            return places_of(wanted, found, kind, "a variant")
        return list(range(len(found)))

    inputs = places(names.inputs, own.names.inputs, "input")
    outputs = places(names.outputs, own.names.outputs, "output")
    states = own.names.states
    if len(states) != len(names.states) or (is_variant and not are_automatic(states)):
        names = names._replace(states=states)
    return renamed(_reordered(own, inputs, outputs), names)


def _reordered(own: Description, inputs: list[int], outputs: list[int]) -> Description:
    def ordered(signals: Any) -> Any:
        """Names or levels."""
        return signals and signals._replace(
            inputs=tuple(signals.inputs[k] for k in inputs),
            outputs=tuple(signals.outputs[k] for k in outputs),
        )

    tables, times = own.tables | {"B": own.tables["B"][:, inputs]}, own.dead_time
    if outputs:
        tables |= {"C": tables["C"][outputs], "D": tables["D"][np.ix_(outputs, inputs)]}
    if times is not None:
        times = times[:, inputs][outputs if len(times) > 1 else [0]]
    return own._replace(
        tables=tables,
        names=ordered(own.names),
        controls=tuple(map(inputs.index, own.controls)),
        fed=tuple(map(inputs.index, own.fed)),
        tracked=tuple(map(outputs.index, own.tracked)),
        measured=tuple(map(outputs.index, own.measured)),
        dead_time=times,
        levels=ordered(own.levels or own.point),
        family=None,
        equations=_rewired(own, ordered(own.names), inputs, outputs),
    )


def _check_roles(frame: Description, own: Description) -> None:
    for role in ROLES:
        chosen = [chosen_names(each, role) for each in (frame, own)]
        if role in own.stated and set(chosen[0]) != set(chosen[1]):
            outer, inner = map(quoted, chosen)
            raise ValueError(
                f"the plant has {role}=[{outer}], but a plant inside it has {role}=[{inner}]; "
                "every plant of a range must have the same"
            )


def _check_agreement(frame: Description, own: Description) -> None:
    outer, inner = _statements(frame), _statements(own)
    for subject in outer:
        if subject in inner:
            _check_same(subject, outer[subject], inner[subject])


def _statements(given: Description) -> dict[str, Any]:
    """The numbers that a plant states of the machine, by their subject."""
    found: dict[str, Any] = {}
    by_name: dict[str, Mapping[str, Any] | None] = {
        "saturation": given.saturation,
        "rate_limit": given.rate_limit,
        "noise": given.noise,
    }
    if given.levels is not None:
        levels = zip(sum(given.names[:3], ()), sum(given.levels[:3], ()), strict=True)
        by_name["operating_point"] = {name: x for name, x in levels if x is not None}
    for kind, values in by_name.items():
        found |= {f"the {kind} of {name}": x for name, x in (values or {}).items()}
    if "dead_time" in given.stated:
        found["the dead_time"] = 0 if given.dead_time is None else given.dead_time.tolist()
    return found


def _check_same(subject: str, outer: Any, inner: Any) -> None:
    if getattr(inner, "free_symbols", None) or not np.allclose(
        np.array(outer, float), np.array(inner, float), rtol=SAME, atol=0
    ):
        raise ValueError(
            f"{subject} is given as {outer}, but the Plant that the function returns has {inner}; "
            "give it in one place"
        )


def _operating_point(
    frame: Description, own: Description
) -> tuple[OperatingPoint | None, OperatingPoint | None]:
    """The levels that are stated, and the whole point."""
    has_same_states = own.names.states == frame.names.states
    # Which outputs are states is read from the nominal plant, or a gain of 1 would move the point.
    tables = frame.tables if has_same_states else own.tables
    outer = frame.levels
    if outer is not None and not has_same_states:
        outer = completed(outer, frame.tables)
        by_name = dict(zip(frame.names.states, outer.states, strict=True))
        is_named = not are_automatic(own.names.states)
        outer = outer._replace(
            states=tuple(by_name.get(name) if is_named else None for name in own.names.states)
        )
    if own.levels is None or outer is None:
        levels = own.levels or outer
        return levels, levels and filled(completed(levels, tables))
    point = filled(completed(own.levels, tables), completed(outer, tables))
    return filled(own.levels, outer), filled(point)


def _delayed(
    found: Description, frame: Description, inner: Description, is_variant: bool
) -> Description:
    """With the inner plant's delay if it says one, or else the frame's; and sampled as it was."""
    own, sampling = inner.unsampled, inner.sampling
    held = sampling if sampling and not own.dt else None
    samples = held.delay / held.period if held else own.delay
    # A sampled variant's dead time stands in for the nominal one, which the frame's delay holds.
    is_said = "delay" in inner.stated or bool(held and is_variant and "dead_time" in own.stated)
    if is_said and not is_variant and "delay" in frame.stated:
        _check_same("the delay in samples", frame.delay, samples)
    if held:
        delay = held.delay if is_said else frame.delay * held.period
        return sampled(found._replace(delay=0), held.period, delay)
    found = found._replace(delay=own.delay if is_said else frame.delay)
    if found.dt and found.dead_time is not None:
        return sampled(found, read_real(1 if found.dt is True else found.dt, "dt"))
    return found
