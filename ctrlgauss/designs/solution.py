"""A controller with the request that it answers: what a Design and its reports are made from."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from ..controllers.blocks import Block, OutputGain, StateGain, StateSensors
from ..controllers.controller import Controller, feedback
from ..controllers.observer_blocks import OBSERVERS
from ..controllers.pid_block import PIDLoops, pid_controller, table_of
from ..controllers.pid_wiring import Wiring
from ..loops.figures import LoopFigures
from ..loops.loop import Loop
from ..loops.other_plants import PlantRange, loop_on
from ..loops.pid_states import command_model, equivalent_gains
from ..loops.tracking import reference_gain
from ..numeric.arrays import Array, frozen, guarded
from ..numeric.assignment.shapes import fitted_eigenvectors
from ..numeric.floats import read_reals, to_numbers
from ..placement.given_gain import GivenGain
from ..placement.observers import Observer
from ..placement.request import Placed, Request
from ..plants.model import Model, converted
from ..tuning.goals import Goal, Growth, Measure, PeakSensitivity, RestingExcess
from ..tuning.range_search import RangeSearch
from ..tuning.requirements import Requirements, Specification
from .profile import Profile


@dataclass(frozen=True, eq=False)
class Solution:
    controller: Controller
    request: Request
    placed: Placed | None = None
    """The state gain with its verdict, if there is one. A PID's is on a model with its states."""
    observer: Observer | None = None
    tuned: tuple[Block, ...] = ()
    """The gains on the references and the disturbances, where they do not follow from K."""
    other_plant: Model | None = None
    """The true plant, if it is not the model that the controller was designed for."""
    plants: PlantRange | None = None
    """The range, if a search has built its plants already."""
    remarks: tuple[str, ...] = ()
    """Where `tune` departed from what was asked."""
    profile: Profile | None = None
    """It stands in front of the loop, so only the firmware and its runs have it."""

    @classmethod
    def of(
        cls, placed: Placed, observer: Observer | None = None, tuned: tuple[Block, ...] = ()
    ) -> "Solution":
        model, K, request, verdict, F = placed
        reference = partial(reference_gain, model, K, F, verdict.spectrum)
        if F is not None:
            controller = feedback(model, OutputGain(F, K), reference)
        elif observer is None:
            controller = feedback(model, StateGain(K), reference, StateSensors())
        else:
            block = OBSERVERS[observer.kind](observer.L, observer.estimated, observer.Lp)
            controller = feedback(model, StateGain(K), reference, block)
        return cls(
            reduce(Controller.with_block, tuned, controller), request, placed, observer, tuned
        )

    @classmethod
    def of_pids(cls, model: Model, wiring: Wiring, tol: float) -> "Solution":
        """For PIDs that have all their numbers."""
        block = PIDLoops(wiring, table_of(wiring.pids, model))
        larger, F, _ = command_model(model, block)
        placed = GivenGain(larger, tol).placed(F) if model.exact else None
        return cls(pid_controller(model, block), GivenGain(model, tol), placed)

    def with_parts(self, placed: Placed, observer: Observer | None) -> "Solution":
        if self.profile:
            raise ValueError(
                "a profile is made for its loop: change that first, then call with_profile"
            )
        return replace(self.of(placed, observer, self.tuned), remarks=self.remarks)

    def with_profile(self, profile: Profile) -> "Solution":
        """It keeps all that has been worked out of the loop."""
        other = copy.copy(self)
        object.__setattr__(other, "profile", profile)
        return other

    def with_gain(self, K: Any) -> "Solution":
        """`dataclasses.replace` can give a Design another K, which is then judged afresh."""
        if np.array_equal(K, self.gain("K")):
            return self
        if self.model.exact == isinstance(K, np.ndarray):
            K = converted(np.array(K), "K", self.model.exact)
        placed = Placed(self.model, K, self.request, self.request.judge(self.model, K))
        return replace(self.with_parts(placed, self.observer), other_plant=self.other_plant)

    def gain(self, name: str) -> Any:
        """As the user gets it; None if the controller has no such gain."""
        found, loops = self.controller.gain(name), self.controller.find(PIDLoops)
        if loops and name in ("K", "N"):
            found = equivalent_gains(self.model, loops).get(name)
        return None if found is None else self.model.for_user(found)

    @property
    def model(self) -> Model:
        return self.controller.model

    @property
    def parts(self) -> list[Placed]:
        """The gains whose poles are those of the loop on its own model."""
        return list(filter(None, [self.placed, self.observer and self.observer.dual]))

    @property
    def requirements(self) -> Requirements | None:
        """None unless it was tuned."""
        return self.request if isinstance(self.request, Requirements) else None

    @property
    def goals(self) -> list[Goal]:
        return self.requirements.goals_on(self.loop.plant) if self.requirements else []

    @property
    def pole_request(self) -> Request:
        """No poles were asked of another plant."""
        return GivenGain(self.other_plant) if self.other_plant else self.request

    @property
    def pole_error(self) -> float:
        errors = [part.verdict.pole_error for part in self.parts if not self.other_plant]
        return float(np.fmax.reduce([np.nan, *errors]))

    @property
    def matrices(self) -> tuple[Any, Any, Any]:
        """A, B and K; where there is no such loop, the whole closed one is the A."""
        if self.placed and not self.other_plant:
            return self.placed.model.A, self.placed.model.B, self.placed.K
        A: Array = self.loop.closed(False).A
        return A, 0 * A[:, :1], 0 * A[:1]

    @cached_property
    def shapes(self) -> tuple[Array, Array]:
        """The eigenvectors of A - BK, and their distances from those that were asked for."""
        A, B, K = (read_reals(M, "the design") for M in self.matrices)
        spectrum = self.loop.spectra[0]
        if self.loop.model.exact:
            poles = to_numbers(np.array(spectrum.poles()), "the poles") + 0j
        else:
            poles = spectrum.nominal()
        with guarded():
            vectors, misfit = fitted_eigenvectors(A - B @ K, poles, self.pole_request.wishes)
        return frozen(vectors), frozen(misfit)

    @cached_property
    def loop(self) -> Loop:
        if self.other_plant:
            return loop_on(self.other_plant, self.controller)
        spectra = tuple(part.verdict.spectrum for part in self.parts)
        return Loop(self.model, self.controller, spectra, self.controller.reads_states)

    @cached_property
    def figures(self) -> LoopFigures:
        return LoopFigures(self.loop)

    @cached_property
    def search(self) -> RangeSearch:
        """That over the plants that the design is meant for."""
        if self.other_plant or not (asked := self.requirements):
            return RangeSearch(self.figures, PlantRange(self.loop.model))
        plants = self.plants or PlantRange(self.model, asked.tolerance)
        return RangeSearch(self.figures, plants, asked.seeds)

    @cached_property
    def surveyed(self) -> RangeSearch:
        """That search, after it has looked for all that the print-out and the cautions tell."""
        measures: Sequence[Measure] = self.goals or [PeakSensitivity(), RestingExcess()]
        self.search.survey([Growth(), *measures])
        return self.search

    @cached_property
    def specifications(self) -> list[Specification]:
        asked = self.requirements
        return asked.specifications(self.loop.plant, self.surveyed) if asked else []
