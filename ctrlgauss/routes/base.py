"""What the exact and the floating-point route both provide, and the refusals that they share."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from .. import wording
from ..errors import UnachievableError
from ..inputs import Plant, Target
from ..numeric.arrays import Array
from ..numeric.kalman import Margin
from ..numeric.search import Objective
from ..reports import Grid


class Findings(NamedTuple):
    """What the caller must be told about a gain; each is a message, or None."""

    failure: str | None = None
    inaccuracy: str | None = None
    instability: str | None = None


class Outcome(ABC):
    """A verified gain for a plant. Spectra are arrays in floats, and lists in exact arithmetic."""

    K: Any
    """Read-only."""
    pole_error: float
    findings: Findings
    conditions: tuple[Any, ...]

    @abstractmethod
    def gain(self) -> Any:
        """K, as a matrix that the caller may change."""

    @abstractmethod
    def poles(self) -> Any: ...

    @abstractmethod
    def requested(self) -> Any: ...

    @abstractmethod
    def fixed_modes(self) -> Any: ...

    @abstractmethod
    def closed_matrix(self) -> Any:
        """A - BK."""

    @abstractmethod
    def spectra(self) -> tuple[Array, Array, Array]:
        """The true poles, the requested ones and the fixed modes, as complex arrays."""

    @abstractmethod
    def is_stable(self) -> bool: ...

    @abstractmethod
    def has_pole_at_dc(self) -> bool: ...

    @abstractmethod
    def feedforward(self) -> Any:
        """The reference gain of a square plant, or None if it has a zero at DC."""

    @abstractmethod
    def rational_polynomial(self) -> Any:
        """The exact characteristic polynomial of A - BK, as a flint.fmpq_poly."""

    @abstractmethod
    def facts(self) -> list[tuple[str, str | Grid]]:
        """The rows that follow the gain in a printed design."""

    def working(self) -> Any:
        return None


class Analysis(ABC):
    """The structure of the `size` modes that a request is about."""

    plant: Plant
    size: int
    indices: tuple[int, ...]
    margin: Margin | None = None
    moved: Any = None
    """The modes to move, if the others are kept."""

    @property
    def dimension(self) -> int:
        return sum(self.indices)

    @abstractmethod
    def fixed_modes(self) -> Any: ...

    @abstractmethod
    def fixed_factor(self) -> Any: ...

    @abstractmethod
    def is_stabilizable(self) -> bool | None: ...

    @abstractmethod
    def basis(self) -> Any: ...

    @abstractmethod
    def equations(self) -> tuple[Any, Any]: ...

    def conditions(self) -> list[Any]:
        return []

    @abstractmethod
    def completed(self, target: Target) -> Any:
        """The request with the fixed modes in it, or None if it moves one. Its count is right."""

    @abstractmethod
    def nearest(self, target: Target) -> Any:
        """The nearest achievable poles or polynomial of full degree. Its count is right."""

    @abstractmethod
    def solve(self, completed: Any, objective: Objective) -> Outcome: ...

    def readable(self, values: Any) -> Any:
        """Poles as they are to be shown in a message."""
        return values

    def describe_fixed(self) -> str:
        """'the fixed mode -1', in the words of the problem."""
        noun = wording.terms(self.plant.dual).mode
        try:
            return wording.named(noun, self.readable(self.fixed_modes()))
        except ValueError:  # symbolic modes with no closed form
            factor = wording.polynomial(self.fixed_factor(), self.plant.discrete)
            return f"the {noun}s at the roots of {factor}"

    def instability(self) -> str:
        terms = wording.terms(self.plant.dual)
        return (
            f"The plant is not {terms.rescued}: the poles are placed, but {terms.loop} is not "
            f"stable, because no {terms.gain} moves {self.describe_fixed()}."
        )

    def check_count(self, target: Target) -> None:
        """Refuse a request that has neither one pole for each movable mode nor one for all."""
        if target.degree in (self.size, self.dimension):
            return
        terms = wording.terms(self.plant.dual)
        if target.polynomial is None:
            message = f"poles has {wording.counted(target.degree, 'value')}, but needs {self.size}"
        else:
            message = f"polynomial has degree {target.degree}, but needs degree {self.size}"
        if self.moved is not None:
            message += f", one for each mode to be moved ({wording.listed(self.moved, 200)})"
        elif self.plant.integrators:
            message += ", one for each state of the plant and each integrator"
        else:
            message += ", one for each state"
        if self.dimension < self.size:
            message += (
                f" and including {self.describe_fixed()}, or {self.dimension}, one for each "
                f"{terms.reached} state"
            )
        raise ValueError(f"{message}.{self._doubt()}")

    def unachievable(self, target: Target) -> UnachievableError:
        terms = wording.terms(self.plant.dual)
        try:
            modes, nearest = self.fixed_modes(), self.nearest(target)
        except ValueError:  # symbolic modes with no closed form
            modes = None
            nearest = None if target.polynomial is None else self.nearest(target)
        states = wording.counted(self.size, "state")
        message = (
            f"No {terms.gain} can do this: {terms.loop} always has {self.describe_fixed()}, since "
            f"the {terms.reached} part has {self.dimension} of {states}."
        )
        if target.polynomial is not None:
            shown = wording.polynomial(nearest, self.plant.discrete)
            message += f" The nearest achievable polynomial is {shown}."
        elif nearest is not None:
            message += (
                f" The nearest achievable poles are {wording.listed(self.readable(nearest))}."
            )
        if self.plant.integrators:
            message += " Integral action needs an input for each output, and no zero at DC."
        return UnachievableError(message + self._doubt(), modes, nearest)

    def _doubt(self) -> str:
        if self.margin is None or not self.margin.is_close:
            return ""
        return f" The rank decision was {wording.closeness(self.margin)}."
