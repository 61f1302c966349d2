"""From a machine's equations to a Plant."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...limits import RANGED_PARAMETERS
from ...numeric.containers import is_sympy
from ..description import Description, Family, Span
from ..names import Names, listed, name_of, quoted, read_choices, read_names
from ..plant import Plant, plant_of
from ..ranges.members import read_parameters, read_span
from ..reading.library_systems import kinds_of
from ..reading.options import read_real
from ..reading.roles import check_room, with_choices, with_limits, with_names
from .equilibrium import Linearization
from .functions import Differentiable, SystemEquations


def linearize(
    rates: Any,
    *,
    inputs: Any = None,
    outputs: Any = None,
    at: Mapping[Any, Any] | None = None,
    guess: Mapping[Any, float] | None = None,
    parameters: Mapping[Any, Any] | None = None,
    controls: Any = None,
    tracked: Any = None,
    measured: Any = None,
    saturation: Any = None,
    noise: Any = None,
    rate_limit: Any = None,
) -> Plant:
    """Linearise x' = f(x, u) about an equilibrium, which is found anew for each plant of the range.

    Signals and parameters are named by strings or by symbols: q(t) goes by "q", and its derivative
    by "q_dot". The Plant keeps the equations, for `Design.simulate`.

    Parameters
    ----------
    rates : mapping, LagrangesMethod, KanesMethod or control.nlsys
        A mapping gives each state's derivative in SymPy. Coordinates and speeds that constraints
        make dependent are no states of the plant, but may be in `at`, `guess` and `outputs`.
    inputs : sequence
        The controls and the disturbances. A `control.nlsys` has its own, which this renames.
    outputs : mapping or sequence, optional
        Expressions by name, or states. A `control.nlsys` has its own, which this renames.
    at : mapping, optional
        The states and inputs whose values are fixed. The other states and controls are solved for.
        A value may be a range, as for a parameter: the plant then stands for every operating point
        in it, and a step that would leave it is turned round or cut short.
    guess : mapping, optional
        Where that search starts; 0 by default. A disturbance is solved for only if it has a guess,
        and is 0 if it is in neither `at` nor `guess`.
    parameters : mapping, optional
        As for `Plant`. Symbols that have no value give a symbolic plant.
    controls, tracked, measured, saturation, noise, rate_limit
        As for `Plant`.

    Returns
    -------
    Plant
        Its signals are deviations from its `operating_point`.

    Raises
    ------
    ValueError
        If no equilibrium is found; it names the rates that are not zero. If the equations have no
        slope there.

    Warns
    -----
    UserWarning
        If there are several equilibria, and no guess chose among them.

    Examples
    --------
    >>> import sympy
    >>> h, q = sympy.symbols("h q")
    >>> tank = cg.linearize({h: q - sympy.sqrt(h)}, inputs=[q], at={h: 4})
    >>> tank.A, tank.operating_point["q"]
    (array([[-0.25]]), 2.0)
    """
    spans = read_parameters(parameters)
    given_at = {name: read_span(x, f"at[{name!r}]") for name, x in _by_name(at, "at").items()}
    ranged = {name: span for name, span in given_at.items() if span.low != span.high}
    fixed = {name: None if name in ranged else span.nominal for name, span in given_at.items()}
    guessed = {
        name: read_real(x, f"guess[{name!r}]") for name, x in _by_name(guess, "guess").items()
    }
    equations = _read_equations(rates, inputs, outputs, fixed, spans)
    names = equations.names
    for role, given in (("at", fixed), ("guess", guessed)):
        if unknown := sorted(given.keys() - {*names.states, *names.inputs}):
            raise ValueError(
                f"{role} has {unknown[0]!r}, but the states are {quoted(names.states)}, and the "
                f"inputs {quoted(names.inputs)}"
            )
    if both := sorted(ranged.keys() & spans.keys()):
        raise ValueError(f"{both[0]!r} has a range in at, and is a parameter as well; rename one")
    spans |= ranged
    RANGED_PARAMETERS.check(len(Family(spans=spans).ranged), "The range")
    driven = read_choices(controls, "controls", names.inputs, "inputs")
    idle = (name for k, name in enumerate(names.inputs) if k not in driven and name not in guessed)
    nominal = Family(spans=spans).nominal
    source = Linearization(equations, dict.fromkeys(idle, 0) | fixed, guessed).settled(nominal)
    if isinstance(equations, SystemEquations) and source.start is not None:
        unread = equations.unread(source.start.z, source.numbers(nominal))
        if unread:
            raise ValueError(
                f"parameters has {quoted(unread)}, which the system does not read; its params are "
                f"{quoted(list(rates.params))}. If the name is right, declare it in those."
            )
    found = with_names(
        source(nominal), None, None, None, not (tracked is None and measured is None)
    )
    found = with_choices(found, controls, tracked, measured)
    found = with_limits(found, saturation, rate_limit, noise)
    check_room(found)
    family = Family(source, (*equations.parameters, *ranged), spans)
    travel = _travel(found, family, ranged) if ranged and source.start else None
    return plant_of(found._replace(family=family, travel=travel))


def _travel(
    nominal: Description, family: Family, ranged: Mapping[str, Span]
) -> dict[str, tuple[float, float]]:
    """Of each disturbance with a range, and of each output that the other ranges move."""
    assert family.source is not None
    names, controls = nominal.names, [nominal.names.inputs[k] for k in nominal.controls]
    travel, levels = {}, [nominal.point]
    for name, span in ranged.items():
        if name in names.inputs and name not in controls:
            travel[name] = span.low, span.high
        else:
            levels += [
                family.source(family.nominal | {name: end}).point for end in (span.low, span.high)
            ]
    has_outputs = bool(family.source(family.nominal).names.outputs)
    table = np.array([x.outputs if has_outputs else x.states for x in levels if x])
    for name, low, high in zip(names.outputs, table.min(axis=0), table.max(axis=0), strict=False):
        if high - low > 1e-9 * (abs(low) + abs(high)):
            travel[name] = float(low), float(high)
    return travel


def _by_name(values: Any, role: str) -> dict[str, Any]:
    if not isinstance(values, Mapping | None):
        raise TypeError(f"{role} must map states and inputs to values, but it is {values!r}")
    return {name_of(key, role): value for key, value in (values or {}).items()}


def _read_equations(
    rates: Any, inputs: Any, outputs: Any, at: dict[str, Any], spans: dict[str, Span]
) -> Differentiable:
    """A system's own parameters join the spans."""
    formulas = [value for value in at.values() if is_sympy(value, "Expr") and value.free_symbols]
    if "NonlinearIOSystem" not in kinds_of(rates):
        from .symbolic_equations import SymbolicEquations  # loads SymPy

        equations = SymbolicEquations(rates, inputs, outputs, formulas)
        for name in spans.keys() - set(equations.parameters):
            raise ValueError(
                f"parameters has {name!r}, but those of the equations are "
                f"{quoted(equations.parameters)}"
            )
        return equations
    if formulas or any(getattr(span.low, "free_symbols", None) for span in spans.values()):
        raise ValueError("a control.nlsys takes numbers in at and parameters, and no symbols")
    if not (rates.nstates and rates.ninputs):
        raise ValueError("the control.nlsys must state its states and its inputs")
    for name, value in rates.params.items():
        if isinstance(value, numbers.Real):
            spans.setdefault(name, Span(value, value, value))
    own = {"inputs": (inputs, rates.input_labels), "outputs": (outputs, rates.output_labels)}
    renamed = (
        read_names(given and [name_of(x, kind) for x in listed(given)], kind, tuple(labels))
        for kind, (given, labels) in own.items()
    )
    return SystemEquations(rates, Names(tuple(rates.state_labels), *renamed), tuple(spans))
