"""A finished design. python-control and matplotlib load when a method first needs them."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..controllers.blocks import StateGain
from ..controllers.pid import PID
from ..controllers.pid_block import PIDLoops
from ..display.reports import Report, Reported
from ..errors import (
    AccuracyWarning,
    NotStabilizableWarning,
    PlacementError,
    SpecificationError,
    UnstableLoopWarning,
    warn_caller,
)
from ..firmware.profile import Axis
from ..firmware.program import firmware_of
from ..firmware.realtime import Realtime
from ..loops.figures import control_noise
from ..loops.loop import Loop
from ..loops.margins import StabilityMargins
from ..loops.other_plants import matched_model
from ..loops.responses import figures_of, initial_traces, peaks, squeezed
from ..loops.scenarios import Scenario
from ..loops.signals import read_bands, read_room, read_state, read_stimulus, read_times, with_shape
from ..numeric.arrays import Array, frozen
from ..numeric.floats import read_reals
from ..numeric.spectrum.sensitivity import conditioning, loop_growth
from ..placement.kalman_filter import kalman_observer
from ..placement.observers import Observer, read_observer
from ..placement.request import Placed
from ..plants.model import Model, converted
from ..plants.plant import plant_of
from ..plants.reading.options import read_flag
from ..profiles.findings import found_profile
from ..profiles.moves import read_moves
from ..profiles.stations import NoRest
from ..simulation.flight import Course
from ..simulation.saturated_steps import stepped
from ..tuning.requirements import Specification
from .cautions import design_cautions
from .certificate import Certificate, certificate_of
from .profile import Profile, axes_of, plot_move, unchecked
from .report import design_report
from .simulation import Simulation
from .simulation_request import simulated
from .solution import Solution
from .worst_case import WorstCase, worst_case_of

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
    """The gain of u = -Kx, read-only; None for PIDs to which no state gain is equivalent."""
    _solution: Solution

    def __post_init__(self) -> None:
        if (K := self.K) is not None:
            K = frozen(K) if isinstance(K, np.ndarray) else K.as_immutable()
            object.__setattr__(self, "K", K)
        if self._solution.placed and not self.pids:
            object.__setattr__(self, "_solution", self._solution.with_gain(self.K))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # a copied array is writable again

    @property
    def pids(self) -> tuple[PID, ...]:
        """The PIDs in the order given, with every number and name; empty for other controllers."""
        loops = self._solution.controller.find(PIDLoops)
        return loops.pids if loops else ()

    @property
    def profile(self) -> Profile | None:
        """The motion profile of `with_profile`, or None."""
        return self._solution.profile

    @property
    def F(self) -> Any:
        """The gain of u = -Fy, of which K is the equivalent; None unless it is output feedback."""
        return self._solution.gain("F")

    @property
    def L(self) -> Any:
        """The observer's gain, or None if the loop has no observer.

        A Kalman filter for correlated noise has a second gain; see `with_kalman`.
        """
        return self._solution.gain("L")

    @property
    def poles(self) -> Any:
        """The true poles of the loop, in the order of `requested`; an observer's come last."""
        return self._joined([each.poles() for each in self._loop.spectra])

    @property
    def requested(self) -> Any:
        """The poles asked for, followed by any fixed or kept modes that the request left out.

        None if no poles were asked for, or the controller is `on` another plant.
        """
        asked = [part.request.requested() for part in self._solution.parts]
        if self._solution.other_plant or all(poles is None for poles in asked):
            return None
        spectra = zip(asked, self._loop.spectra, strict=True)
        return self._joined([each.poles() if poles is None else poles for poles, each in spectra])

    @property
    def fixed_modes(self) -> Any:
        """The eigenvalues that no gain moves; with `keep`, those among the modes to be moved."""
        return self._solution.pole_request.fixed_modes()

    @property
    def pole_error(self) -> float:
        """The largest relative distance (absolute at 0) from a requested pole to its true one.

        NaN if no poles were asked for.
        """
        return self._solution.pole_error

    @property
    def conditioning(self) -> float:
        """The Frobenius condition number of the unit eigenvectors of A - BK; at least n."""
        A, B, K = self._solution.matrices
        return conditioning(read_reals(A - B @ K, "the closed loop"))

    @property
    def sensitivity(self) -> float:
        """How far relative errors in A and B move the poles: conditioning times loop growth."""
        return self.conditioning * loop_growth(
            *(read_reals(M, "the design") for M in self._solution.matrices)
        )

    @property
    def conditions(self) -> list[Any]:
        """For a design with symbols, the expressions that it assumes to be nonzero."""
        return list(
            dict.fromkeys(c for part in self._solution.parts for c in part.request.conditions)
        )

    @property
    def cautions(self) -> list[str]:
        """What an engineer should know before using this design; the print-out shows them too.

        For a tuned design, the first call flies the scenarios on the machine's own equations.
        """
        return list(self._cautions)

    @property
    def specifications(self) -> list[Specification]:
        """For a design from `tune`, each limit as `(name, asked, achieved, binds)`; else empty.

        `achieved` is the worst over the range. Each also has its `share`, `where` and `is_met`.
        """
        return list(self._solution.specifications)

    @property
    def eigenvectors(self) -> Array:
        """Those of A - BK in the order of `poles`, scaled to fit any that were asked for."""
        return self._solution.shapes[0]

    @property
    def eigenvector_misfit(self) -> Array:
        """For each pole, the distance of its eigenvector from the entries that were asked for.

        It is relative to those entries, or to the whole vector if they are all 0.
        """
        return self._solution.shapes[1]

    @property
    def working(self) -> "Working | None":
        """The steps of an exact design (with `keep`, for the moved part); None in floats."""
        return self._solution.request.working()

    @property
    def reference_gain(self) -> Any:
        """The N with which u = Nr - Kx has unit DC gain from r to the tracked outputs.

        It is zero with integrators unless `tune` chose it, and the one of least norm if there are
        controls to spare. For output feedback it is the N of u = Nr - Fy.
        Raises ValueError if there are too few controls, or the plant has a zero at DC, or the loop
        a pole there.
        """
        return self._solution.gain("N")

    @property
    def feedforward(self) -> Any:
        """The M of u = Nr - Kx + Mw, for the measured disturbances w; None if there are none.

        It cancels them in the steady state, unless `tune` chose it for a scenario that moves one.
        """
        return self._solution.gain("M")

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
        observer = read_observer(
            self._observable(), kind, poles, polynomial, L, objective, tol, keep
        )
        return self._observed(observer)

    def with_kalman(
        self,
        *,
        process_noise: Any,
        sensor_noise: Any = None,
        kind: Literal["full", "current"] | None = None,
    ) -> "Design":
        """The design of the whole loop, in which K acts on the estimate of a Kalman filter.

        For a sampled plant a noise is the standard deviation of one sample, and an input's is held
        over the period. In continuous time it is the root of the intensity of white noise.

        Noise on an input that also passes straight to a sensor is correlated with what that sensor
        reads, and the filter uses this. A current estimator then predicts with a second gain, Lp,
        which the print-out shows; it is the `L` of the same call with kind="full".

        Parameters
        ----------
        process_noise : mapping, float, sequence or matrix
            Standard deviations by the name of an input or a state, or one for all the inputs. A
            sequence or a covariance matrix is for the inputs if it fits them, else for the states.
        sensor_noise : mapping, float, sequence or matrix, optional
            The same for the measured outputs; by default the plant's `noise`.
        kind : {"current", "full"}, optional
            As for `with_observer`; "current" by default for a sampled plant.

        Examples
        --------
        >>> d = cg.design([[0, 1], [0, 0]], [0, 1], [-1, -2], C=[1, 0])
        >>> d.with_kalman(process_noise=4, sensor_noise=0.25).L.round(4).tolist()
        [[5.6569], [16.0]]
        """
        return self._observed(
            kalman_observer(self._observable(), process_noise, sensor_noise, kind)
        )

    def with_profile(
        self,
        *,
        travel: Any = None,
        limits: Mapping[Any, Any] | None = None,
        overrun: Any = None,
        within: Any = None,
        speed: Any = None,
        acceleration: Any = None,
    ) -> "Design":
        """The design with the fastest safe motion profile in front of each reference.

        Whatever references are sent within `travel`, at any time, the outputs are to keep their
        limits on the machine's own equations, over its range. That is checked by flights, and is no
        proof. `simulate`, `realtime` and the C have the profile; linear results are without it.

        The arguments are in the machine's own values. But for `limits`, each is one for all the
        tracked outputs, or a mapping by their names.

        Parameters
        ----------
        travel : (low, high)
            The least and the most that a reference may be. One outside is held at the end.
        limits : mapping, optional
            By the name of an output: (low, high), or the most it may leave the operating point by.
        overrun : float, optional
            How far an output may pass its target, or the end of its travel; `within` by default.
        within : float, optional
            The band that ends a move; 1% of the travel by default.
        speed, acceleration : float, optional
            One of them is an upper bound for the search. Both set the profile by hand; with a
            `travel` it is then flown, and a caution tells what it misses.

        Raises
        ------
        SpecificationError
            If no profile is safe. It says which limit fails, where, and whether it fails at rest.

        Examples
        --------
        >>> slide = cg.Plant([[0, 1], [0, 0]], [0, 1], [1, 0], saturation=2).sample(0.05)
        >>> d = cg.design(slide, [0.7, 0.7]).with_profile(travel=(0, 50), overrun=0.1)
        >>> run = d.simulate(cg.Scenario(size=50))
        >>> bool(run["y[0]"].max() <= 50.1)
        True
        """
        solution = self._solution
        moves = read_moves(
            solution.loop.model, travel, limits, overrun, within, speed, acceleration
        )
        axes = tuple(map(Axis, moves.speed.tolist(), moves.acceleration.tolist()))
        solution.loop.closed(True)  # refuses a loop that cannot follow a reference
        if not moves.has_travel:
            return design_of(solution.with_profile(Profile(axes, moves)))
        try:
            axes, findings = found_profile(solution.loop.model, solution.controller, moves)
        except NoRest as fault:
            message = f"No profile is safe, since the machine fails even at rest: {fault}."
            raise SpecificationError(message, self) from None
        design = design_of(solution.with_profile(Profile(axes, moves, findings)))
        if findings.failure and not moves.is_by_hand:
            raise SpecificationError(
                f"No profile was found that is safe, though the machine keeps its limits at rest. "
                f"With the slowest that was tried, {findings.failure}.",
                design,
            )
        return design

    def on(self, plant: Any) -> "Design":
        """The same controller on another plant: K, N, the observer and its model stay as they are.

        The plant is a Plant or a system with the same period. Signals are matched by name, or by
        place where it names none. If the controller reads only sensors, the plant may have other
        states and another delay.

        Examples
        --------
        >>> d = cg.design(cg.Plant(-1, 1, 1), [-2])
        >>> d.on(cg.Plant(-1, 3, 1)).poles
        array([-4.])
        """
        solution = self._solution
        other = matched_model(plant, solution.controller)
        return design_of(replace(solution, other_plant=other, profile=unchecked(solution.profile)))

    def worst_case(
        self,
        *,
        source: str | None = None,
        size: float = 1.0,
        tolerance: float | None = None,
        scenarios: Sequence[Scenario] | None = None,
    ) -> WorstCase:
        """Search the plant's range for the worst of each margin and step figure.

        By default the steps are those that a tuned design was tuned for, and else a unit step in
        each reference. `tolerance` adds errors of the controls' gains, such as 0.1 for ±10%.
        `scenarios` takes the place of those steps, and the result's `specifications` then say
        whether their limits, and the plant's saturation, hold over the range.

        Examples
        --------
        >>> lag = cg.Plant(lambda a: (a, 1, 1), parameters={"a": (-2, 0, 1)})
        >>> worst = cg.design(lag, [-2]).worst_case()
        >>> worst.is_stable, round(worst["peak_sensitivity"].value, 3), worst["growth rate"].where
        (True, 1.0, {'a': 1.0})
        """
        return worst_case_of(self._solution, source, size, tolerance, scenarios)

    def control_noise(self) -> Array:
        """The rms that the plant's `noise` gives each control; inf if the loop is not stable.

        If the plant states none, it is the `sensor_noise` of a Kalman filter. In continuous time it
        is inf for a controller that passes a sensor straight to the controls.
        """
        observer = self._solution.observer
        return control_noise(self._loop, observer and observer.sensor_noise)

    def simulate(
        self,
        scenario: Scenario | None = None,
        *,
        values: Mapping[Any, Any] | str | None = None,
        seed: int | None = None,
        T: float | None = None,
        reset_in_motion: bool = False,
        references: Mapping[Any, Any] | None = None,
        disturbances: Mapping[Any, Any] | None = None,
        resolution: Any = None,
    ) -> Simulation:
        """Run the step function of `realtime` on the machine, with its delay, limits and noise.

        The machine is the plant's nonlinear equations, or its linear model if it has none. It
        starts at its operating point or the scenario's `start`, and all is in its own values.

        Parameters
        ----------
        scenario : Scenario, optional
            By default the first that the design was tuned for, or a unit step in the reference.
        values : mapping, optional
            The plant of the range to run on, as for `Plant.subs`.
        seed : int, optional
            Seeds the sensors' noise; without it there is none.
        T : float, optional
            How long to run.
        reset_in_motion : bool
            Reset the controller with what it reads at the scenario's `initial` state. By default it
            is reset at rest, and that state is an upset that follows.
        references, disturbances : mapping, optional
            By name: a number, a function of time, or a table (times, values), which is straight
            between its points and jumps where a time comes twice. A scenario with no `source` then
            steps nothing. A sampled machine holds each disturbance over a period.
        resolution : float, sequence or mapping, optional
            The step to which each sensor's readings are rounded.
        """
        course = Course(seed=seed, resets_in_motion=read_flag(reset_in_motion, "reset_in_motion"))
        given = references, disturbances, resolution
        return simulated(self._solution, scenario, values, T, course, *given)

    def realtime(self) -> Realtime:
        """The controller as a step function, in the machine's own values, with its limits.

        Examples
        --------
        >>> plant = cg.Plant(-1, 1, 1, saturation=2).sample(0.1)
        >>> loop = cg.design(plant, [0.5]).realtime()
        >>> loop.step([0.0], [1.0]), loop.saturated
        (array([2.]), True)
        """
        return Realtime(firmware_of(self._solution.controller, axes_of(self.profile)))

    def export_c(
        self,
        folder: str | os.PathLike[str],
        *,
        name: str = "controller",
        precision: Literal["single", "double"] = "single",
        self_test: bool = False,
    ) -> list[Path]:
        """Write the step function of `realtime` as `name.h` and `name.c`, and return their paths.

        It is C99 that also builds as C++, with no heap, no libm and no mutable globals. It warns if
        single precision spoils the loop, and never overwrites a file that it did not write.
        `self_test` adds `name_test.c`, with recorded samples to run on the board.
        """
        from .export import exported

        return exported(self._solution, folder, name, precision, read_flag(self_test, "self_test"))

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

        solution = self._solution
        substitution = Substitution(values, solution)
        if not solution.model.exact or solution.other_plant:
            return self
        return design_of(substitution.solution(solution))

    def margins(self) -> StabilityMargins:
        """The stability margins, with the loop broken at the actuators; no grid is needed.

        Examples
        --------
        >>> m = cg.evaluate([[0, 1, 0], [0, 0, 1], [-1, -3, -3]], [0, 0, 1], [4, 0, 0]).margins()
        >>> round(m.peak, 3), round(m.loops[0].gain[1], 3), round(m.loops[0].phase, 2)
        (3.0, 2.0, 27.14)
        """
        return self._solution.figures.margins

    def certify(self) -> Certificate:
        """Enclose the poles of the loop rigorously, and prove or disprove their stability.

        The result holds for the plant and the gains exactly as they are stored.
        """
        return certificate_of(self._loop, self._solution.parts)

    def closed_loop(self, *, track: bool | None = None, source: str | None = None) -> "StateSpace":
        """The closed loop, from what is stepped to the outputs."""
        from .control_objects import closed_system

        return closed_system(self._loop, read_stimulus(self._loop, track, source))

    def controller(self, L: Any = None, *, reference: bool = False) -> "StateSpace":
        """The controller from its sensors to u, with its observer and internal model.

        The sensors of state feedback are the states. Its output is u itself, minus sign included,
        so close the loop with `control.feedback(plant, controller, sign=1)`. By name,
        `control.interconnect` does so too, unless both the plant and the controller have a direct
        path, which it refuses as an algebraic loop. An ideal derivative has no states, so a
        continuous PID with no filter is a `control.TransferFunction`.

        Parameters
        ----------
        L : matrix, n×p, optional
            The gain of a full observer, for a design that has none.
        reference : bool
            Add the reference r as further inputs, after the sensors.
        """
        from .control_objects import controller_system

        design = self if L is None else self.with_observer(L=L)
        return controller_system(design._solution.controller, read_flag(reference, "reference"))

    def initial_response(self, x0: Any, T: Any = None) -> "TimeResponseData":
        """Simulate the loop from x0. T is a final time or the time points.

        x0 is a vector, or a mapping by name. What it leaves out, such as integrators and estimates,
        starts at zero. The result also has `effort`, the controls × times.
        """
        from .control_objects import response_data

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
        frequency: float | None = None,
        ramp: bool = False,
    ) -> "TimeResponseData":
        """Simulate a step in each channel; the result's title says what was stepped.

        T is a final time or the time points. `saturation` is the largest |u|: one for all
        controls, one for each, or a mapping by name, in which it may be (low, high). Windup is
        prevented as in `realtime`. With `frequency` the input is a sine of the amplitude `size`,
        and with `ramp` it has that slope. The result also has `effort`, the controls × channels ×
        times.
        """
        from .control_objects import response_data

        loop = self._loop
        stimulus = with_shape(read_stimulus(loop, track, source, size), loop.model, frequency, ramp)
        traces = stepped(loop, stimulus, T, read_room(saturation, loop))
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
        state and a step in each control, disturbance and reference are compared, each relative to
        the peak of its states. A gain that misses the poles asked for counts that as a gap too.
        """
        from .control_objects import simulation_gap

        return max([simulation_gap(self._loop), *(x.verdict.miss for x in self._solution.parts)])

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
        frequency: float | None = None,
        ramp: bool = False,
    ) -> "ControlPlot":
        """Plot the step response with its settling band, and the control effort below it.

        On a new figure each tracked output of a Plant, and each with a limit, has its own axes.
        `annotate` marks the rise, the peak and the settling with their values. `ax` may be one
        Axes, for the outputs alone, or two rows of them with a column for each channel. Like every
        plot it returns `.figure`, `.axes` and `.lines`, and shows nothing. Those two always have a
        row for the outputs and one for the controls; `.figure.axes` has all.
        """
        from .plotting import plot_steps

        case = step_case(self, "", track, source, size)
        case = case._replace(stimulus=with_shape(case.stimulus, self._loop.model, frequency, ramp))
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

        return plot_poles(self._loop, self._solution.pole_request, ax)

    def plot_margins(self, *, ax: Any = None) -> "ControlPlot":
        """Plot the Nyquist curve with its disk; for several controls, the margin by frequency."""
        from .plotting import plot_margins

        return plot_margins(self._loop, self.margins(), ax)

    def plot(self, x0: Any = None, *, ax: Any = None, track: bool | None = None) -> "ControlPlot":
        """Plot an overview in a 2×2 grid: step, effort, poles, and the states from x0 (ones).

        With no arguments, a design that was tuned for scenarios or a range has its
        `plot_specifications` instead, and one with a profile its longest move.
        """
        from .plotting import plot_overview

        is_plain = x0 is None and ax is None and track is None
        if is_plain and self.profile and (move := plot_move(self.profile)):
            return move
        if is_plain and (asked := self._solution.requirements) and asked.is_for_machine:
            return self.plot_specifications()
        return plot_overview(
            step_case(self, "", track, None, 1.0), self._solution.pole_request, x0, ax
        )

    def plot_specifications(self) -> "ControlPlot":
        """Plot each scenario of a tuned design over the range, with its limits, and all shares."""
        from .range_plots import plot_specifications

        return plot_specifications(self._solution)

    @property
    def _loop(self) -> Loop:
        return self._solution.loop

    @cached_property
    def _cautions(self) -> list[str]:
        return design_cautions(self._solution)

    def _observable(self) -> Model:
        if not self._solution.controller.find(StateGain):
            law = self._solution.controller.blocks[0].words(self._solution.model) or "this law"
            raise ValueError(f"{law} acts on the measurements, so it has no observer")
        return self._solution.model

    def _observed(self, observer: Observer) -> "Design":
        announce(observer.dual)
        solution = self._solution
        design = design_of(solution.with_parts(solution.parts[0], observer))
        other = solution.other_plant and solution.other_plant.description
        return design.on(plant_of(other)) if other else design

    def _joined(self, parts: list[Any]) -> Any:
        exact = self._loop.model.exact
        zeros = list(converted(np.zeros(self._loop.zeros, int), "poles", exact))
        poles = [pole for part in (*parts, zeros) for pole in part]
        return poles if exact else frozen(np.array(poles))

    def _report(self) -> Report:
        return design_report(self._solution, self._cautions)


def design_of(solution: Solution) -> Design:
    return Design(solution.gain("K"), solution)


def step_case(design: Design, label: str, track: Any, source: Any, size: Any) -> "Case":
    """What a step plot shows of a design."""
    from .plotting import Case

    loop = design._loop
    return Case(label, loop, read_stimulus(loop, track, source, size), design._solution.goals)


def announce(placed: Placed, solution: Solution | None = None) -> None:
    """Raise or warn what the verdict holds against a gain, or the solution that it stands for."""
    verdict = placed.verdict
    if verdict.failure:
        raise PlacementError(verdict.failure, design_of(solution or Solution.of(placed)))
    if verdict.instability:
        warn_caller(verdict.instability, NotStabilizableWarning)
    if verdict.mistake:
        warn_caller(verdict.mistake, UnstableLoopWarning)
    if verdict.inaccuracy:
        warn_caller(verdict.inaccuracy, AccuracyWarning)
