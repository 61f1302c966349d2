"""Any plant and a controller in one loop, with its true poles. It knows nothing of a request."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..controllers.blocks import Convert
from ..controllers.controller import Controller
from ..errors import AccuracyWarning, warn_caller
from ..numeric.arrays import Array, guarded
from ..numeric.assignment.assessment import TOLERATED
from ..numeric.floats import read_reals
from ..numeric.precision import as_balls
from ..numeric.time.realization import Realization
from ..numeric.time.trust import final_noise, trusted
from ..placement.spectrum import FloatSpectrum, Spectrum
from ..plants.model import Model
from .interconnection import Channels, Closed, interconnect, open_loop


@dataclass(frozen=True, eq=False)
class Loop:
    """The model is in any arithmetic; the systems that follow are in doubles."""

    model: Model
    """The true plant, with the states of the controller's internal model after its own."""
    controller: Controller
    separated: tuple[Spectrum, ...] = ()
    """On the controller's own model: the spectra of A - BK and of any observer's error."""
    shares_line: bool = False
    """Whether the controller's memory is left out, since it equals the plant's line of delays."""
    is_verified: bool = True
    """False in a search, where LAPACK's eigenvalues will do for the poles."""

    @cached_property
    def plant(self) -> Model:
        """The model in doubles, with all its matrices."""
        return self.model.in_floats().with_all_matrices()

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it has real numbers throughout, so that it can be simulated."""
        try:
            self.controller.mapped(read_reals, False)
            return self.plant.period >= 0 and bool(np.isfinite(self.poles()).all())
        except ValueError:
            return False

    @cached_property
    def at_actuator(self) -> "Loop":
        """The loop in which the controller does not see what is added to a delayed control."""
        is_same = not (self.shares_line and self.controller.memory)
        return self if is_same else replace(self, shares_line=False)

    @property
    def controls(self) -> int:
        return self.model.B.shape[1]

    @cached_property
    def states(self) -> tuple[str, ...]:
        names = self.model.names
        return names.states + names.fresh(self.controller.labels(self.shares_line))

    @cached_property
    def spectra(self) -> tuple[Spectrum, ...]:
        """The loop's poles are those of these, and `zeros` more at 0."""
        if self.separated:
            return self.separated
        A, discrete = self.closed(False).A, self.model.discrete
        if self.is_verified:
            return (FloatSpectrum.of(A, 0 * A[:, :1], 0 * A[:1], discrete),)
        with guarded():
            poles = np.linalg.eigvals(A) + 0j
        return (FloatSpectrum(poles, poles, discrete),)

    @property
    def zeros(self) -> int:
        """Those of the controller's copies of past controls."""
        return self.controller.memory if self.separated and not self.shares_line else 0

    def poles(self, nominal: bool = False) -> Array:
        parts = [each.nominal() if nominal else each.values() for each in self.spectra]
        return np.concatenate([*parts, np.zeros(self.zeros)])

    def is_stable(self) -> bool:
        return all(each.is_stable() for each in self.spectra)

    def closed(self, tracks: bool, convert: Convert = read_reals) -> Closed:
        """With `tracks` it has its gain on the references, and else 0 for it."""
        if convert is read_reals and (found := self._cache.get(tracks)) is not None:
            return found
        controller = self.controller.mapped(convert, tracks)
        plant = (
            self.plant if convert is read_reals else self.model.mapped(convert).with_all_matrices()
        )
        with guarded():
            linear = controller.linear(self.shares_line)
            if not self.has_estimation_error:
                linear = linear._replace(estimate=None)
            opened = open_loop(plant, controller, self.shares_line)
            closed = interconnect(opened, linear)
        return self._cache.setdefault(tracks, closed) if convert is read_reals else closed

    @property
    def has_estimation_error(self) -> bool:
        """Whether the plant has the states that an observer estimates."""
        is_same = self.controller.model.own_names == self.model.own_names
        return is_same and "observer" in self.controller.sizes

    def realized(
        self, inputs: Array, tracks: bool = False, start: Array | None = None
    ) -> Realization:
        """The loop from these combinations of the inputs of `Closed`, to all of its outputs.

        An initial state `start` is one more column of B. Warns if the result is in doubt.
        """
        system, error = self._cached(inputs, tracks, start)
        if self.is_verified:
            warn_of_error(error)
        return system

    def is_trusted(self, inputs: Array, tracks: bool = False) -> bool:
        """Whether `realized` has no doubt to warn of."""
        return self._cached(inputs, tracks, None)[1] <= TOLERATED

    def _cached(
        self, inputs: Array, tracks: bool, start: Array | None
    ) -> tuple[Realization, float]:
        key = inputs.tobytes(), inputs.shape, tracks, None if start is None else start.tobytes()
        if (found := self._cache.get(key)) is None:
            if len(self._cache) > 10:
                self._cache.clear()
            found = self._cache[key] = self._realize(inputs, tracks, start)
        return found

    def _realize(
        self, inputs: Array, tracks: bool, start: Array | None
    ) -> tuple[Realization, float]:
        def parts(closed: Closed) -> tuple[Array, Array, Array, Array]:
            B, D = closed.B @ inputs, closed.D @ inputs
            if start is not None:
                B, D = np.column_stack([B, start]), np.pad(D, ((0, 0), (0, 1)))
            return closed.A, B, closed.C, D

        closed = self.closed(tracks)
        system = Realization(*parts(closed), self.poles(), self.model.period)
        if not np.isfinite(system.poles).all():
            raise ValueError("the loop is too sensitive, or too large in scale, to be simulated")
        if not self.is_verified:
            return system, 0.0
        with guarded():
            P, Q, U = (np.abs(M) for M in closed.terms)
            A_sizes, B_sizes = np.hsplit(P + Q @ U, [len(P)])
            if start is None:
                noise = final_noise(system, A_sizes, B_sizes @ np.abs(inputs))
                system = system._replace(noise=noise)
            return trusted(system, A_sizes, lambda: parts(self.closed(tracks, as_balls)))

    @cached_property
    def _cache(self) -> dict[Any, Any]:
        return {}

    @cached_property
    def channels(self) -> Channels:
        model, controller = self.model, self.controller
        sensors = controller.sizes["sensors"] + (controller.memory if self.shares_line else 0)
        return Channels.of(
            len(model.tracked), len(model.names.disturbances), self.controls, sensors
        )

    @property
    def loads(self) -> Array:
        """The inputs that add to the controls."""
        return self.channels.columns(self.channels.loads)

    @property
    def output_rows(self) -> slice:
        return slice(len(self.plant.C))

    @property
    def control_rows(self) -> slice:
        return slice(len(self.plant.C), len(self.plant.C) + self.controls)


def warn_of_error(error: float) -> None:
    if error > TOLERATED:
        warn_caller(
            f"The loop is too sensitive or too stiff to be simulated in floating point: this "
            f"result may be off by {min(error, 1):.0e} (relative).",
            AccuracyWarning,
        )
