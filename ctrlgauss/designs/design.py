"""A finished design. python-control and matplotlib load when a method first needs them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..display.reports import Report, Reported
from ..errors import (
    AccuracyWarning,
    NotStabilizableWarning,
    PlacementError,
    UnstableLoopWarning,
    warn_caller,
)
from ..numeric.arrays import Array, frozen, guarded
from ..numeric.assignment.shapes import fitted_eigenvectors
from ..numeric.floats import read_reals, to_numbers
from ..numeric.spectrum.sensitivity import conditioning, loop_growth
from ..placement.observers import Observer, read_observer
from ..placement.request import Placed, Request, Verdict
from ..plants.model import Model, converted
from ..plants.options import read_flag
from ..plants.patterns import state_gain
from .cautions import loop_cautions
from .certificate import Certificate, certificate_of
from .loop import Loop
from .margins import StabilityMargins, margins_of
from .report import design_report
from .responses import figures_of, initial_traces, peaks, squeezed, stepped
from .signals import read_bands, read_saturation, read_state, read_stimulus, read_times
from .specifications import Specification, Specified, misses

if TYPE_CHECKING:
    from control import ControlPlot, StateSpace, TimeResponseData

    from ..exact.working import Working
    from .plotting import Case


@dataclass(frozen=True, eq=False, repr=False)
class Design(Reported):
    """A plant and a controller: the result of `tune`, `design`, `design_lqr` and `evaluate`.

    Poles and modes are NumPy arrays for a floating-point design, and lists of SymPy expressions
    for an exact one. An exact design is simulated in floating point, if it has no symbols.

    Methods that take `source` step that one reference, disturbance or control, by `size`; a
    reference also goes by the name of its output. Without it, they step each reference r of
    u = Nr - Kx if `track` is True, and each signal v added to the controls, u = v - Kx, if it is
    False. By default they step the references if the loop can follow them.
    """

    K: Any
    """The gain of u = -Kx, read-only."""
    _model: Model
    _request: Request
    _observer: Observer | None = None
    _output_gain: Any = None

    def __post_init__(self) -> None:
        is_array = isinstance(self.K, np.ndarray)
        object.__setattr__(self, "K", frozen(self.K) if is_array else self.K.as_immutable())

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # a copied array is writable again

    @property
    def F(self) -> Any:
        """The gain of u = -Fy, of which K is the equivalent; None unless it is output feedback."""
        return None if self._loop.F is None else self._model.for_user(self._loop.F)

    @property
    def L(self) -> Any:
        """The observer's gain, or None if the loop has no observer."""
        return None if self._observer is None else self._model.for_user(self._observer.L)

    @property
    def poles(self) -> Any:
        """The true poles of the loop, in the order of `requested`; an observer's come last."""
        return self._joined([each.poles() for each in self._loop.spectra])

    @property
    def requested(self) -> Any:
        """The poles asked for, followed by any fixed or kept modes that the request left out.

        None if no poles were asked for.
        """
        asked = [part.request.requested() for part in self._parts]
        if all(poles is None for poles in asked):
            return None
        spectra = zip(asked, self._loop.spectra, strict=True)
        return self._joined([each.poles() if poles is None else poles for poles, each in spectra])

    @property
    def fixed_modes(self) -> Any:
        """The eigenvalues that no gain moves; with `keep`, those among the modes to be moved."""
        return self._request.fixed_modes()

    @property
    def pole_error(self) -> float:
        """The largest relative distance (absolute at 0) from a requested pole to its true one.

        NaN if no poles were asked for.
        """
        return float(np.fmax.reduce([part.verdict.pole_error for part in self._parts]))

    @property
    def conditioning(self) -> float:
        """The Frobenius condition number of the unit eigenvectors of A - BK; at least n."""
        model = self._model
        return conditioning(read_reals(model.A - model.B @ self._loop.K, "the closed loop"))

    @property
    def sensitivity(self) -> float:
        """How far relative errors in A and B move the poles: conditioning times loop growth."""
        parts = self._model.A, self._model.B, self.K
        return self.conditioning * loop_growth(*(read_reals(M, "the design") for M in parts))

    @property
    def conditions(self) -> list[Any]:
        """For a design with symbols, the expressions that it assumes to be nonzero."""
        return list(dict.fromkeys(c for part in self._parts for c in part.request.conditions))

    @property
    def cautions(self) -> list[str]:
        """What an engineer should know before using this design; the print-out shows them too."""
        said = [text for part in self._parts for text in part.cautions]
        if missed := misses(self._specifications):
            said.append(f"The loop misses its specifications: {missed}.")
        return said + loop_cautions(self._loop, self.margins)

    @property
    def specifications(self) -> list[Specification]:
        """For a design from `tune`, each limit as `(name, asked, achieved, binds)`; else empty."""
        return list(self._specifications)

    @property
    def eigenvectors(self) -> Array:
        """Those of A - BK in the order of `poles`, scaled to fit any that were asked for."""
        return self._shapes[0]

    @property
    def eigenvector_misfit(self) -> Array:
        """For each pole, the distance of its eigenvector from the entries that were asked for.

        It is relative to those entries, or to the whole vector if they are all 0.
        """
        return self._shapes[1]

    @property
    def working(self) -> "Working | None":
        """The steps of an exact design (with `keep`, for the moved part); None in floats."""
        return self._request.working()

    @property
    def reference_gain(self) -> Any:
        """The N with which u = Nr - Kx has unit DC gain from r to the tracked outputs.

        It is zero with integrators, and the one of least norm if there are controls to spare. For
        output feedback it is the N of u = Nr - Fy.
        Raises ValueError if there are too few controls, or the plant has a zero at DC, or the loop
        a pole there.
        """
        return self._model.for_user(self._loop.reference_gain)

    def with_observer(
        self,
        poles: Any = None,
        *,
        polynomial: Any = None,
        L: Any = None,
        kind: Literal["full", "reduced", "current"] = "full",
        objective: str | None = None,
        keep: Callable[[complex], bool] | None = None,
        tol: float | None = None,
    ) -> "Design":
        """The design of the whole loop, in which K acts on an estimate from the measured outputs.

        Parameters
        ----------
        poles, polynomial, objective, keep, tol
            Of the estimation error, as for `place_observer`.
        L : matrix, optional
            The observer's gain, in place of its poles.
        kind : {"full", "reduced", "current"}
            A full observer has the error dynamics A - LC. A reduced one estimates only the n - p
            states that the sensors leave open. The current estimator, for discrete time, uses the
            measurement of the same sample, and has the error dynamics A - LCA.

        Examples
        --------
        >>> d = cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2], C=[1, 0])
        >>> o = d.with_observer([-10], kind="reduced")
        >>> o.L, o.poles
        (array([[10.]]), array([ -1.,  -2., -10.]))
        """
        if self._loop.F is not None:
            raise ValueError("output feedback acts on the measurements, so it has no observer")
        observer = read_observer(self._model, kind, poles, polynomial, L, objective, tol, keep)
        announce(observer.dual)
        return design_of(self._parts[0], observer)

    def subs(self, values: Mapping[Any, Any]) -> "Design":
        """The design at some or all values of its symbols, given by symbol or by name.

        Raises ValueError at values for which one of `conditions` vanishes.

        Examples
        --------
        >>> import sympy
        >>> m, w = sympy.symbols("m w")
        >>> cg.design([[0, 1], [0, 0]], [0, 1 / m], [-w, -w]).subs({m: 1.5, w: 2}).K
        Matrix([[6, 6]])
        """
        from .substitution import Substitution

        substitution, observer = Substitution(values, self._parts), self._observer
        if not self._model.exact:
            return self
        own, *rest = map(substitution.placed, self._parts)
        return design_of(own, observer and observer._replace(dual=rest[0]))

    def margins(self) -> StabilityMargins:
        """The stability margins, with the loop broken at the controls; no grid is needed.

        Examples
        --------
        >>> m = cg.evaluate([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], [4, 0, 0]).margins()
        >>> round(m.peak, 3), round(m.loops[0].gain[1], 3), round(m.loops[0].phase, 2)
        (3.0, 2.0, 27.14)
        """
        return self._margins

    def certify(self) -> Certificate:
        """Enclose the poles of the loop rigorously, and prove or disprove their stability.

        The result holds for the plant and the gains exactly as they are stored.
        """
        return certificate_of(self._loop)

    def closed_loop(self, *, track: bool | None = None, source: str | None = None) -> "StateSpace":
        """The closed loop, from what is stepped to the outputs."""
        from .systems import closed_system

        return closed_system(self._loop, read_stimulus(self._loop, track, source))

    def controller(self, L: Any = None, *, reference: bool = False) -> "StateSpace":
        """The controller from the measured outputs y to u, with its observer and integrators.

        Its output is u itself, minus sign included, so close the loop with
        `control.feedback(plant, controller, sign=1)` or by name with `control.interconnect`.

        Parameters
        ----------
        L : matrix, n×p, optional
            The gain of a full observer, for a design that has none.
        reference : bool
            Add the reference r as further inputs, after y.
        """
        from .systems import controller_system

        design = self if L is None else self.with_observer(L=L)
        return controller_system(design._loop, read_flag(reference, "reference"))

    def initial_response(self, x0: Any, T: Any = None) -> "TimeResponseData":
        """Simulate the loop from x0. T is a final time or the time points.

        Integrators and estimates that x0 leaves out start at zero. The result also has `effort`,
        the controls × times.
        """
        from .systems import response_data

        loop = self._loop
        traces = initial_traces(loop, read_state(x0, loop), read_times(T, loop, 1))
        return response_data(loop, traces, None)

    def step_response(
        self,
        T: Any = None,
        *,
        track: bool | None = None,
        source: str | None = None,
        size: float = 1.0,
        saturation: Any = None,
    ) -> "TimeResponseData":
        """Simulate a step in each channel; the result's title says what was stepped.

        T is a final time or the time points. `saturation` is the largest |u|: one for all
        controls, one for each, or a mapping by name. The integrators are held while it binds. The
        result also has `effort`, the controls × channels × times.
        """
        from .systems import response_data

        loop = self._loop
        stimulus = read_stimulus(loop, track, source, size)
        traces = stepped(loop, stimulus, T, read_saturation(saturation, loop))
        return response_data(loop, traces, stimulus)

    def step_info(
        self,
        *,
        track: bool | None = None,
        source: str | None = None,
        size: float = 1.0,
        settling_band: float = 0.02,
        rise_limits: tuple[float, float] = (0.1, 0.9),
    ) -> Any:
        """The figures of the step response, under python-control's keys and free of a time grid.

        Returns
        -------
        dict, or list of lists of dict
            One dict for one channel, else the dict from input j to output i at `[i][j]`. Every
            figure is NaN for a loop that is not stable, and so are those relative to a final
            value of zero. PeakTime is infinite if the response only approaches its peak.
        """
        loop, bands = self._loop, read_bands(settling_band, rise_limits)
        system = read_stimulus(loop, track, source, size).realized(loop)
        return squeezed(figures_of(system.showing(loop.output_rows), loop.is_stable(), bands))

    def peak_effort(
        self, *, track: bool | None = None, source: str | None = None, size: float = 1.0
    ) -> Array:
        """The largest |u| of each control over the steps, free of a time grid; NaN if unstable."""
        loop = self._loop
        system = read_stimulus(loop, track, source, size).realized(loop)
        return peaks(loop, system.showing(loop.control_rows)).max(axis=1)

    def validate(self) -> float:
        """The largest relative gap to python-control's simulation of the same loop.

        python-control closes the loop itself, from the open plant and the controller. An initial
        state and a step in each input are compared, each relative to the peak of its states. A gain
        that misses the poles asked for counts that miss as a gap too.
        """
        from .systems import simulation_gap

        return max(simulation_gap(self._loop), *(part.verdict.miss for part in self._parts))

    def plot_step(
        self,
        T: Any = None,
        *,
        ax: Any = None,
        track: bool | None = None,
        settling_band: float = 0.02,
        source: str | None = None,
        size: float = 1.0,
        saturation: Any = None,
        annotate: bool = False,
    ) -> "ControlPlot":
        """Plot the step response with its settling band, and the control effort below it.

        `annotate` marks the rise, the peak and the settling with their values. `ax` may be one
        Axes, for the outputs alone, or two rows of them with a column for each channel. Like every
        plot it returns `.figure`, `.axes` and `.lines`, and shows nothing.
        """
        from .plotting import plot_steps

        case = self._case("", track, source, size)
        return plot_steps([case], T, ax, settling_band, saturation, annotate)

    def plot_initial(self, x0: Any, T: Any = None, *, ax: Any = None) -> "ControlPlot":
        """Plot the states from x0, the effort, and any estimation error, one above the other.

        python-control's simulation lies over the states as dots. `ax` may hold fewer Axes.
        """
        from .plotting import plot_initial

        return plot_initial(self._loop, x0, T, ax)

    def plot_poles(self, *, ax: Any = None) -> "ControlPlot":
        """Plot the open-loop, requested, achieved and fixed poles, and the plant's zeros."""
        from .plotting import plot_poles

        return plot_poles(self._loop, self._request, ax)

    def plot_margins(self, *, ax: Any = None) -> "ControlPlot":
        """Plot the Nyquist curve with its disk; for several controls, the margin by frequency."""
        from .plotting import plot_margins

        return plot_margins(self._loop, self.margins(), ax)

    def plot(self, x0: Any = None, *, ax: Any = None, track: bool | None = None) -> "ControlPlot":
        """Plot an overview in a 2×2 grid: step, effort, poles, and the states from x0 (ones)."""
        from .plotting import plot_overview

        return plot_overview(self._case("", track, None, 1.0), self._request, x0, ax)

    @property
    def _gain(self) -> Any:
        """K in the model's arithmetic."""
        if self._model.exact == isinstance(self.K, np.ndarray):
            return converted(np.array(self.K), "K", self._model.exact)
        return self.K

    @cached_property
    def _verdict(self) -> Verdict:
        return self._request.judge(self._model, self._gain)

    @cached_property
    def _loop(self) -> Loop:
        F = self._output_gain
        if F is not None and not np.array_equal(state_gain(self._model, F), self._gain):
            F = None  # K was replaced, and K is what a design holds
        return Loop(self._model, self._gain, self._verdict.spectrum, self._observer, F)

    @cached_property
    def _specifications(self) -> list[Specification]:
        if not isinstance(self._request, Specified):
            return []
        return self._request.measured(self._loop, self._margins)

    @cached_property
    def _shapes(self) -> tuple[Array, Array]:
        plant, K = self._loop.plant, read_reals(self.K, "the gain")
        if self._model.exact:
            poles = to_numbers(np.array(self._verdict.spectrum.poles()), "the poles") + 0j
        else:
            poles = self._verdict.spectrum.nominal()
        with guarded():
            vectors, misfit = fitted_eigenvectors(
                plant.A - plant.B @ K, poles, self._request.wishes
            )
        return frozen(vectors), frozen(misfit)

    @cached_property
    def _margins(self) -> StabilityMargins:
        return margins_of(self._loop)

    @property
    def _parts(self) -> list[Placed]:
        """The state feedback, and the observer if there is one."""
        own = Placed(self._model, self._gain, self._request, self._verdict, self._loop.F)
        return [own] if self._observer is None else [own, self._observer.dual]

    def _joined(self, parts: list[Any]) -> Any:
        zeros = list(converted(np.zeros(self._loop.copied_delays, int), "poles", self._model.exact))
        poles = [pole for part in (*parts, zeros) for pole in part]
        return poles if self._model.exact else frozen(np.array(poles))

    def _case(self, label: str, track: Any, source: Any, size: Any) -> "Case":
        from .plotting import Case

        stimulus = read_stimulus(self._loop, track, source, size)
        return Case(
            label, self._loop, stimulus, self._request.bounds(stimulus.names, stimulus.size)
        )

    def _report(self) -> Report:
        return design_report(self)


def design_of(placed: Placed, observer: Observer | None = None) -> Design:
    design = Design(
        placed.model.for_user(placed.K), placed.model, placed.request, observer, placed.F
    )
    vars(design)["_verdict"] = placed.verdict  # saves verifying the same gain again
    return design


def announce(placed: Placed) -> None:
    """Raise or warn what the verdict holds against a gain."""
    verdict = placed.verdict
    if verdict.failure:
        raise PlacementError(verdict.failure, design_of(placed))
    if verdict.instability:
        warn_caller(verdict.instability, NotStabilizableWarning)
    if verdict.mistake:
        warn_caller(verdict.mistake, UnstableLoopWarning)
    if verdict.inaccuracy:
        warn_caller(verdict.inaccuracy, AccuracyWarning)
