"""Pole placement: from a plant and a request to a verified gain, or to the reason there is none."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..controllers.pid import PID
from ..controllers.pid_wiring import is_pid
from ..designs.design import Design, announce, design_of
from ..designs.solution import Solution
from ..numeric.assignment.margin_objectives import Robust
from ..numeric.assignment.shapes import Shaped, Wish
from ..placement.request import Placed
from ..placement.solver import solve
from ..plants.model import Model
from ..plants.reading.model_reader import check_has_states, read_problem
from ..plants.reading.options import read_keep, read_objective, read_tol
from ..plants.reading.patterns import with_pattern
from ..plants.reading.target import Target, read_wishes
from .pid_designs import holds_symbols, placed_pid, read_pids


def place(
    A: Any,
    B: Any = None,
    poles: Any = None,
    *,
    polynomial: Any = None,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
    objective: str | None = None,
    keep: Callable[[complex], bool] | None = None,
    eigenvectors: Any = None,
    feedback: str = "state",
    pattern: Any = None,
) -> Any:
    """Find the gain K of u = -Kx that gives A - BK the poles asked for.

    Parameters
    ----------
    A, B : matrices, n×n and n×m, or one Plant or state-space object
        After a Plant or a state-space object the poles come second: `place(plant, poles)`.
    poles : sequence, optional
        Closed under conjugation, in any order and with any multiplicity. Give one for each
        controllable state, or n that include the fixed modes.
    polynomial : sequence, SymPy Poly or expression, or NumPy Polynomial, optional
        The characteristic polynomial, in place of `poles`. A sequence has the highest power first.
    C, D : matrices, p×n and p×m, optional
        The outputs y = Cx + Du. `place` needs them only for `integral`.
    integral : bool
        Add one state for each tracked output, after the plant's, that integrates y - r.
    internal_model : sequence of float, optional
        The frequencies that are followed and rejected with no error, in radians for each unit of
        time: `[0]` is `integral=True`, `[0, 0]` adds a ramp, and `[0, 314]` a sine. Each adds
        states after the plant's, one for each tracked output, or two for a sine.
    exact : bool, optional
        The arithmetic. By default it is exact if the plant holds a SymPy matrix, a SymPy entry or
        a Fraction, or if the request has symbols.
    dt : float or bool, optional
        0 or False for continuous time, True or a period for discrete time. The default is the
        state-space object's own, else continuous.
    tol : float, optional
        In floating point, the relative size under which a coupling counts as zero; 1e-12.
    objective : {"robust", "margins", "decoupling", "balanced", "conditioning", "gain"}, optional
        What the freedom of several inputs is spent on: a sensitivity peak of at most 2, the lowest
        peak, the least cross responses, the least sensitive poles, the best-conditioned
        eigenvectors, or the least norm of K. The default is "robust" in floating point, and the
        thesis's gain in exact arithmetic.
    keep : callable, optional
        A predicate on an open-loop eigenvalue. Those modes stay, and `poles` gives the rest.
    eigenvectors : matrix, n×n, optional
        A column for each pole, with NaN for the entries that are free. They are met by least
        squares, and `objective` gets what freedom is left.
    feedback : {"state", "output"}
        With "output", the gain is the F of u = -Fy, on the measured outputs and then any
        integrators. With d degrees of freedom, `poles` may then be d of the poles.
    pattern : matrix of bool, optional
        The entries of the gain that are False stay zero.

    Returns
    -------
    numpy.ndarray or sympy.Matrix
        K, m×n; with `integral`, m×(n + p). F for output feedback.

    Raises
    ------
    UnachievableError
        If the request moves a mode that no gain can move.
    PlacementError
        If no gain in doubles was found that comes near the request.

    Warns
    -----
    AccuracyWarning
        If the true poles are off by more than 1e-6, or rounding A - BK would put them off.
    NotStabilizableWarning
        If the request is stable but a fixed mode is not.
    UnstableLoopWarning
        If the poles seem meant for the other time base, or those that were left free are unstable.

    See Also
    --------
    design : the same gain, with its figures, responses and plots.

    Examples
    --------
    >>> cg.place([[0, 1], [100, 0]], [0, 1], [-20 + 10j, -20 - 10j])
    array([[600.,  40.]])
    >>> cg.place([[0, 1], [0, 0]], [0, 2], polynomial=[1, 2, 1], exact=True)
    Matrix([[1/2, 1]])
    """
    check_has_states(A)
    model, target = read_problem(
        A,
        B,
        poles,
        polynomial,
        C=C,
        D=D,
        integral=integral,
        internal_model=internal_model,
        exact=exact,
        dt=dt,
    )
    placed = _solve(
        with_pattern(model, feedback, pattern), target, tol, objective, keep, eigenvectors
    )
    return placed.model.for_user(placed.gain)


def design(
    A: Any,
    B: Any = None,
    poles: Any = None,
    *,
    polynomial: Any = None,
    C: Any = None,
    D: Any = None,
    integral: bool = False,
    internal_model: Sequence[float] | None = None,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
    objective: str | None = None,
    keep: Callable[[complex], bool] | None = None,
    eigenvectors: Any = None,
    feedback: str | PID = "state",
    pattern: Any = None,
) -> Design:
    """Place poles as `place` does, and return the gain with all that follows from it.

    The arguments, errors and warnings are those of `place`. With C, responses show the outputs
    y = Cx + Du; without it they show the states. `feedback` may also be one PID with a fixed
    filter, whose open gains then place the poles of the plant, the integral and the filter.

    Returns
    -------
    Design

    Examples
    --------
    >>> d = cg.design([[0, 1], [0, 0]], [0, 1], [-1 + 1j, -1 - 1j], C=[1, 0])
    >>> d.K, d.reference_gain
    (array([[2., 2.]]), array([[2.]]))
    >>> round(d.step_info()["Overshoot"], 2)
    4.32
    """
    if is_pid(feedback) and exact is None and holds_symbols(feedback):
        exact = True
    plant, target = read_problem(
        A,
        B,
        poles,
        polynomial,
        C=C,
        D=D,
        integral=integral,
        internal_model=internal_model,
        exact=exact,
        dt=dt,
    )
    if is_pid(feedback):
        if eigenvectors is not None:
            raise ValueError("eigenvectors needs full state feedback, and not a PID")
        choices = read_objective(objective), read_tol(tol), read_keep(keep)
        return placed_pid(
            *read_pids(plant, feedback, pattern), lambda x: solve(x, target, *choices)
        )
    model = with_pattern(plant, feedback, pattern)
    return design_of(Solution.of(_solve(model, target, tol, objective, keep, eigenvectors)))


def place_observer(
    A: Any,
    C: Any = None,
    poles: Any = None,
    *,
    polynomial: Any = None,
    exact: bool | None = None,
    dt: float | bool | None = None,
    tol: float | None = None,
    objective: str | None = None,
    keep: Callable[[complex], bool] | None = None,
    pattern: Any = None,
) -> Any:
    """Find the observer gain L that gives A - LC the poles asked for.

    The arguments, errors and warnings are those of `place`, with C (p×n) for B and unobservable
    modes for fixed ones.

    Returns
    -------
    numpy.ndarray or sympy.Matrix
        L, n×p.

    See Also
    --------
    Design.with_observer : the whole loop, also with a reduced or a current estimator.

    Examples
    --------
    >>> cg.place_observer([[0, 1], [0, 0]], [1, 0], [-5, -5])
    array([[10.],
           [25.]])
    """
    check_has_states(A)
    model, target = read_problem(A, C, poles, polynomial, exact=exact, dt=dt, dual=True)
    placed = _solve(with_pattern(model, "state", pattern), target, tol, objective, keep)
    return placed.model.for_user(placed.K).T


def _solve(
    model: Model, target: Target, tol: Any, objective: Any, keep: Any, eigenvectors: Any = None
) -> Placed:
    chosen = read_objective(objective)
    wishes: tuple[Wish, ...] = ()
    if eigenvectors is not None:
        chosen = Shaped(chosen or Robust(), wishes := read_wishes(eigenvectors, target, model))
    placed = solve(model, target, chosen, read_tol(tol), read_keep(keep))
    if wishes:
        placed = placed._replace(request=replace(placed.request, wishes=wishes))  # type: ignore[type-var]
    announce(placed)
    return placed
