"""The rates and the constraints of a KanesMethod or a LagrangesMethod."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from ...exact.symbols import parameters_of


class Ties(NamedTuple):
    on_coordinates: int = 0
    """How many of the constraints hold no speed. They come first."""
    dependent: tuple[int, ...] | None = None
    """The dependent states, if the user named them."""


class Motion(NamedTuple):
    states: list[Any]
    rates: list[sympy.Expr]
    constraints: Sequence[sympy.Expr] = ()
    """Each is zero: first those on the coordinates, and then those on the speeds."""
    ties: Ties = Ties()


def motion_of(given: Any) -> Motion:
    """Also of a System or a JointsMethod, which hold one of the two."""
    if getattr(given, "eom", True) is None:
        given.form_lagranges_equations()
    try:
        mass, forcing = given.mass_matrix_full, given.forcing_full
    except (ValueError, AttributeError):
        raise ValueError("form the equations first, as kanes_equations or form_eoms does") from None
    method = getattr(given, "eom_method", getattr(given, "method", given))
    if getattr(method, "coneqs", None):
        return _with_multipliers(method)
    motion = Motion([*given.q, *given.u], list(mass.LUsolve(forcing)))
    return _with_dependents(motion, method) if hasattr(method, "_qdep") else motion


def _with_dependents(motion: Motion, kane: Any) -> Motion:
    """Kane's method names its dependent states, but only in private attributes."""
    if kane._qdep and len(kane.u) - len(kane._udep) > len(kane.q) - len(kane._qdep):
        raise ValueError(
            "Kane's equations have more independent speeds than coordinates, so they lack the "
            "forces of the configuration constraints; give the derivatives of those as "
            "velocity_constraints, with u_dependent"
        )
    speeds = kane._k_nh * kane.u + kane._f_nh if kane._udep else sympy.Matrix()
    speeds = speeds.xreplace(dict.fromkeys(kane._uaux, sympy.S.Zero))
    dependent = tuple(motion.states.index(state) for state in [*kane._qdep, *kane._udep])
    ties = Ties(len(kane._qdep), dependent)
    return motion._replace(constraints=[*kane._f_h, *speeds], ties=ties)


def _with_multipliers(lagrange: Any) -> Motion:
    """Solve M q'' + Gᵀλ = f and G q'' = c, and drop the multipliers λ."""
    n = len(lagrange.q)
    mass, forcing = lagrange.mass_matrix_full[n:, n:], lagrange.forcing_full[n:, :]
    # Let a miss of the constraints decay. No true motion changes, but an acceleration across them
    # gets a slope, where it would be rounding alone to the search for rest.
    forcing[n:, :] -= lagrange.coneqs
    for row, constraint in enumerate(lagrange._hol_coneqs, n):
        forcing[row] -= constraint
    if _is_singular(mass[:n, :n]):
        # Adding Gᵀ times the constraints changes no solution, and leaves no pivot that can vanish.
        G = mass[n:, :n]
        mass[:n, :n] += G.T * G
        forcing[:n, :] += G.T * forcing[n:, :]
    rates = [*lagrange.u, *mass.LUsolve(forcing)[:n]]
    constraints = [*lagrange._hol_coneqs, *lagrange.coneqs]
    return Motion([*lagrange.q, *lagrange.u], rates, constraints, Ties(len(lagrange._hol_coneqs)))


def _is_singular(mass: sympy.Matrix) -> bool:
    """Whether some motion has no inertia, at unremarkable values of the symbols."""
    symbols = sorted(parameters_of([mass]), key=str)
    values = {symbol: sympy.Float(np.log(k + 11) / 3) for k, symbol in enumerate(symbols)}
    return bool(np.linalg.matrix_rank(np.array(mass.xreplace(values), complex)) < mass.rows)
