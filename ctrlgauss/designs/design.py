"""A finished design. python-control and matplotlib load when a method first needs them."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..display import wording
from ..display.reports import Report, Reported, grid
from ..errors import AccuracyWarning, NotStabilizableWarning, PlacementError
from ..limits import CERTIFIED_SIZE
from ..numeric.arrays import frozen
from ..numeric.floats import read_reals
from ..numeric.spectrum.sensitivity import conditioning, loop_growth
from ..placement.request import Placed, Request, Verdict
from ..plants.model import Model
from ..plants.options import read_flag
from .certificate import Certificate, certificate_of

if TYPE_CHECKING:
    from control import ControlPlot, StateSpace, TimeResponseData

    from ..exact.working import Working
    from .loop import Loop, Stimulus


@dataclass(frozen=True, eq=False, repr=False)
class Design(Reported):
    """The result of `design`: a verified gain, and all that follows from it.

    Poles and modes are NumPy arrays for a floating-point design, and lists of SymPy expressions
    for an exact one. An exact design is simulated in floating point, if it has no symbols.

    Methods that take `track` step the reference r of u = Nr - Kx if it is True, and a signal v
    added to the inputs, u = v - Kx, if it is False. By default they step the reference if the
    design has integrators, or has a C with as many outputs as inputs and no pole at DC.
    """

    K: Any
    """The gain of u = -Kx, read-only."""
    _plant: Model
    _request: Request

    def __post_init__(self) -> None:
        is_array = isinstance(self.K, np.ndarray)
        object.__setattr__(self, "K", frozen(self.K) if is_array else self.K.as_immutable())

    @cached_property
    def _verdict(self) -> Verdict:
        return self._request.judge(self._plant, self.K)

    @property
    def poles(self) -> Any:
        """The true poles of A - BK, in the order of `requested`."""
        return self._verdict.spectrum.poles()

    @property
    def requested(self) -> Any:
        """The poles asked for, followed by any fixed or kept modes that the request left out."""
        return self._request.requested()

    @property
    def fixed_modes(self) -> Any:
        """The eigenvalues that no gain moves; with `keep`, those among the modes to be moved."""
        return self._request.fixed_modes()

    @property
    def pole_error(self) -> float:
        """The largest relative distance (absolute at 0) from a requested pole to its true one."""
        return self._verdict.pole_error

    @property
    def conditioning(self) -> float:
        """The Frobenius condition number of the unit eigenvectors of A - BK; at least n."""
        return conditioning(read_reals(self._plant.A - self._plant.B @ self.K, "the closed loop"))

    @property
    def sensitivity(self) -> float:
        """How far relative errors in A and B move the poles: conditioning times loop growth."""
        parts = self._plant.A, self._plant.B, self.K
        return self.conditioning * loop_growth(*(read_reals(M, "the design") for M in parts))

    @property
    def conditions(self) -> list[Any]:
        """For a design with symbols, the expressions that it assumes to be nonzero."""
        return list(self._request.conditions)

    @property
    def working(self) -> "Working | None":
        """The steps of an exact design (with `keep`, for the moved part); None in floats."""
        return self._request.working()

    @property
    def reference_gain(self) -> Any:
        """The N with which u = Nr - Kx has unit DC gain from r to y; zero with integrators.

        Raises ValueError if the plant is not square or has a zero at DC, or the loop a pole there.
        """
        from .loop import reference_gain

        return reference_gain(self._plant, self.K, self._verdict.spectrum)

    def certify(self) -> Certificate:
        """Enclose the poles of A - BK rigorously, and prove or disprove their stability.

        The result holds for the matrices exactly as they are stored.
        """
        CERTIFIED_SIZE.check(self.K.shape[1], "The design")
        if not self.pole_error < float("inf"):
            read_reals(self.K, "the gain")  # refuses, by name, the NaN gain of a PlacementError
        return certificate_of(self._plant, self.K)

    def closed_loop(self, *, track: bool | None = None) -> "StateSpace":
        """The closed loop, from the reference or the inputs to the outputs."""
        from .loop import closed_system

        return closed_system(*self._driven(track))

    def controller(self, L: Any, *, reference: bool = False) -> "StateSpace":
        """The output-feedback controller with the observer gain L, from y to u.

        Its output is u itself, minus sign included, so close the loop with
        `control.feedback(plant, controller, sign=1)` or by name with `control.interconnect`.

        Parameters
        ----------
        L : matrix, n×p
            From `place_observer`, for the plant without its integrators.
        reference : bool
            Add the reference r as further inputs, after y.
        """
        from .loop import controller

        loop, stimulus = self._driven(read_flag(reference, "reference"))
        return controller(loop, L, stimulus if reference else None)

    def initial_response(self, x0: Any, T: Any = None) -> "TimeResponseData":
        """Simulate x' = (A - BK)x from x0. T is a final time or the time points."""
        from .responses import initial_response

        return initial_response(self._loop(), x0, T)

    def step_response(self, T: Any = None, *, track: bool | None = None) -> "TimeResponseData":
        """Simulate a unit step in each channel; the result's title says what was stepped.

        T is a final time or the time points.
        """
        from .responses import step_response

        return step_response(*self._driven(track), T)

    def step_info(
        self,
        *,
        track: bool | None = None,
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
        from .responses import read_bands, step_info

        return step_info(*self._driven(track), read_bands(settling_band, rise_limits))

    def validate(self) -> float:
        """The largest relative gap to python-control's simulation of the same loop.

        python-control closes the loop itself, from the open plant and K. An initial state and a
        step in each input are compared, each relative to the peak of its states. A gain that
        misses the poles asked for counts that miss as a gap too.
        """
        from .responses import validate

        return max(validate(self._loop()), self._verdict.miss)

    def plot_step(
        self,
        T: Any = None,
        *,
        ax: Any = None,
        track: bool | None = None,
        settling_band: float = 0.02,
    ) -> "ControlPlot":
        """Plot the step response with its settling band, and the control effort below it.

        `ax` may be one Axes, for the outputs alone, or two rows of them with a column for each
        channel. Like every plot it returns `.figure`, `.axes` and `.lines`, and shows nothing.
        """
        from ..display.plots.steps import plot_steps

        return plot_steps([("", self._driven(track))], T, ax, settling_band)

    def plot_initial(self, x0: Any, T: Any = None, *, ax: Any = None) -> "ControlPlot":
        """Plot the states from x0, with python-control's simulation as dots over them."""
        from ..display.plots.states import plot_initial

        return plot_initial(self._loop(), x0, T, ax)

    def plot_poles(self, *, ax: Any = None) -> "ControlPlot":
        """Plot the open-loop, requested, achieved and fixed poles, and the stability boundary."""
        from ..display.plots.poles import plot_poles

        return plot_poles(self._loop(), ax)

    def plot(self, x0: Any = None, *, ax: Any = None, track: bool | None = None) -> "ControlPlot":
        """Plot an overview in a 2×2 grid: step, effort, poles, and the states from x0 (ones)."""
        from ..display.plots.overview import plot_overview

        return plot_overview(*self._driven(track), x0, ax)

    def _loop(self) -> "Loop":
        from .loop import loop_of

        return loop_of(self._plant, self.K, self._verdict.spectrum, self._request)

    def _driven(self, track: bool | None) -> tuple["Loop", "Stimulus"]:
        from .loop import stimulus_of

        loop = self._loop()
        return loop, stimulus_of(
            loop, self._plant, self.K, None if track is None else read_flag(track, "track")
        )

    def _report(self) -> Report:
        plant, (m, n) = self._plant, self.K.shape
        sizes = f"{wording.counted(n, 'state')}, {wording.counted(m, 'input')}"
        title = f"State feedback u = -Kx: {sizes}, {wording.time_base(plant.dt)}"
        gain = grid(self.K, plant.names.inputs, plant.names.states)
        notes = [
            ("caution", message) for message in (*self._verdict.messages, *self._request.remarks)
        ]
        return Report(
            title, [("K", gain), *self._request.rows(plant, self.K, self._verdict), *notes]
        )


def design_of(placed: Placed) -> Design:
    design = Design(placed.K, placed.model, placed.request)
    vars(design)["_verdict"] = placed.verdict  # saves verifying the same gain again
    return design


def announce(placed: Placed, stacklevel: int) -> None:
    """Raise or warn what the verdict holds against a gain."""
    verdict = placed.verdict
    if verdict.failure:
        raise PlacementError(verdict.failure, design_of(placed))
    if verdict.instability:
        warnings.warn(verdict.instability, NotStabilizableWarning, stacklevel=stacklevel)
    if verdict.inaccuracy:
        warnings.warn(verdict.inaccuracy, AccuracyWarning, stacklevel=stacklevel)
