"""The choice among the many gains that place the same poles."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, column_norms, norm
from ..structure.independence import Part
from ..structure.split import Split
from .actuator import Actuator
from .descent import DENSE_UNKNOWNS, Effort, descend
from .eigenspaces import Family
from .search_basics import best_starts
from .sensitivity_cost import Weights, sensitivity_cost

# The least gain often lies where X is singular, so it is approached by stages.
GAIN_STAGES = tuple(Weights(weight, 1.0, 1e-40) for weight in (0.3, 0.05, 0.01, 0.001))


class Choice(NamedTuple):
    """The eigenvectors to choose from, in the coordinates of a staircase form."""

    family: Family
    metric: Array
    """The measure of a column of [X; G]."""
    inputs: Array
    """Gives the caller's inputs from those of G."""
    split: Split
    family_under: Callable[[Array], Family]
    """The same eigenvectors, with coefficients that are orthonormal under another metric."""

    @property
    def is_forced(self) -> bool:
        """Whether the inputs are one in effect, so that the poles fix the eigenvectors."""
        return self.inputs.shape[1] == 1

    @property
    def B(self) -> Array:
        """The input matrix, for the caller's inputs."""
        return self.split.reduced_inputs(np.eye(len(self.inputs)))

    @property
    def rate(self) -> float:
        """What the poles and B were divided by."""
        return self.split.rate

    @property
    def measured(self) -> Family:
        return self.family._replace(maps=self.metric @ self.family.maps)


class PlantView(NamedTuple):
    """What an objective may need to know of the plant."""

    discrete: bool
    C: Array
    """The tracked outputs."""
    D: Array
    references: Array | None
    """How the references enter the states, if they do so through an internal model."""
    actuator: Actuator | None
    """None if the controls are not delayed."""


class Found(NamedTuple):
    coefficients: Array
    serves: "Objective"
    choice: Choice


class Objective(ABC):
    """What the freedom of several inputs is spent on."""

    name: str
    yields_to_accuracy = False
    """Whether another gain is sought even for poles that pass, if they are short of 12 digits."""
    needs_states = False
    """Whether it is about the plant's own states, so that no reduced plant can stand in."""
    mends_fallbacks = False
    """Whether it is pursued again from a balanced gain that had to stand in for accuracy."""

    def for_plant(self, poles: Array, plant: PlantView) -> "Objective":
        """The objective that serves this one for a plant and its movable poles."""
        return self

    def through(self, rows: Array) -> "Objective":
        """The same objective for a reduced plant with the states `rows @ x`."""
        return self

    def parts(self, A: Array, B: Array) -> list[Part]:
        """The parts of the plant whose poles are to be placed each on its own, if any."""
        return []

    def input_weights(self, B: Array) -> Array:
        """What a unit of each input counts for."""
        return column_norms(B)

    def effort_metric(self, effort: Array, states: Array, rate: float) -> Array:
        """The measure of G, from those of the weighted inputs and the states, and the size of A."""
        return effort / rate

    @abstractmethod
    def search(self, choice: Choice) -> Iterator[Found]:
        """Yield coefficient vectors, best first; later ones trade the objective for safety."""


class Balanced(Objective):
    """The least sensitivity of the poles to relative errors in A and B."""

    name = "balanced"
    yields_to_accuracy = True

    def search(self, choice: Choice) -> Iterator[Found]:
        if choice.is_forced:
            yield Found(choice.family.least_input, self, choice)
            return
        family = choice.measured
        n, unknowns = len(family.J), len(family.least_input)
        small = unknowns <= DENSE_UNKNOWNS
        cost = sensitivity_cost(family, Weights(1.0, 1.0, 1.0))
        count = 6 if unknowns <= 24 else 3 if small else 1
        # The last few percent take half the steps of a large search. They matter only near the
        # least possible cost, that of orthogonal eigenvectors and no gain, where rivals get close.
        slack = 0.002 if n <= 6 else 0.008 if small else 0.016
        window = 3 if n <= 4 else 4 if n <= 12 else 5
        effort = Effort(400 if n <= 100 else 150, window, 0.002, slack, np.log(2 * n))
        points, costs = descend(cost, best_starts(family, cost, count), effort)
        yield Found(points[costs.argmin()], self, choice)


class Conditioning(Objective):
    """The best-conditioned eigenvectors, whatever the gain."""

    name = "conditioning"

    def effort_metric(self, effort: Array, states: Array, rate: float) -> Array:
        return effort / rate * 1e-6

    def search(self, choice: Choice) -> Iterator[Found]:
        return (
            Found(point, self, choice) for point in _by_stages(choice, (Weights(1.0, 0.0, 1.0),))
        )


class LeastGain(Objective):
    """The least Frobenius norm of K."""

    name = "gain"

    def input_weights(self, B: Array) -> Array:
        return np.ones(B.shape[1])

    def effort_metric(self, effort: Array, states: Array, rate: float) -> Array:
        return effort * (norm(states) / norm(effort))

    def search(self, choice: Choice) -> Iterator[Found]:
        return (Found(point, self, choice) for point in _by_stages(choice, GAIN_STAGES))


def _by_stages(choice: Choice, stages: tuple[Weights, ...]) -> Iterator[Array]:
    """The best point of each stage, the last one first."""
    if choice.is_forced:
        return iter([choice.family.least_input])
    family = choice.measured
    unknowns = len(family.least_input)
    count = 24 if unknowns <= 40 else 8 if unknowns <= DENSE_UNKNOWNS else 2
    effort = Effort(1000 if len(family.J) <= 100 else 200, 30, 1e-3)
    points, found = np.empty((0, unknowns)), []
    for stage, weights in enumerate(stages):
        # Each stage gets fresh starts too: the earlier ones shun basins with a poor X.
        cost = sensitivity_cost(family, weights)
        fresh = best_starts(family, cost, -(-count // 4) if stage else count, seed=stage)
        points, costs = descend(cost, np.concatenate([points, fresh]), effort)
        points = points[np.argsort(costs, kind="stable")[: max(1, count // 2)]]
        found.append(points[0])
    return reversed(found)


BALANCED = Balanced()
