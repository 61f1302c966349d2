"""A plant that was fitted to data, and can show how."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from ..display import wording
from ..display.plots.views import FitView
from ..display.reports import Report, Reported, Rows
from ..plants.description import Description, Span
from ..plants.plant import Plant

if TYPE_CHECKING:
    from control import ControlPlot


class Part(NamedTuple):
    """One element, or the parameters of a model."""

    title: str
    formula: str
    figures: dict[str, Span]


class Findings(NamedTuple):
    source: str
    parts: Mapping[Any, Part]
    """By (output, input), or under "parameters"."""
    explained: dict[str, float]
    rms: dict[str, float]
    """Of the residual; empty for a frequency response."""
    views: Sequence[FitView]
    cautions: Sequence[str]


class FittedPlant(Reported, Plant):
    """What `fit` returns: a Plant whose range is what the data leave open.

    It prints its numbers with their ranges. `sample` and `subs` give plain Plants.
    """

    _findings: Findings

    @property
    def estimates(self) -> Mapping[Any, Mapping[str, tuple[float, float, float]]]:
        """The printed numbers by name, each as (low, nominal, high).

        They stand under (output, input); or, with `model`, under "parameters".
        """
        parts = self._findings.parts.items()
        return {
            key: {k: (x.low, x.nominal, x.high) for k, x in p.figures.items()} for key, p in parts
        }

    @property
    def explained(self) -> Mapping[str, float]:
        """By output, 100 (1 - |residual| / |output - its mean|), for the simulated output."""
        return MappingProxyType(self._findings.explained)

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings of the fit."""
        return tuple(self._findings.cautions)

    def plot_fit(self) -> "ControlPlot":
        """Draw the data, the model and the residual."""
        from ..display.plots.fit_plot import plot_fit

        return plot_fit(self._findings.views)

    def _report(self) -> Report:
        found, given, rows = self._findings, self._description, Rows()
        for part in found.parts.values():
            rows.append((part.title, part.formula))
            if part.figures:
                cells = [[name, *_numbers(x)] for name, x in part.figures.items()]
                rows.append(("", [["", "estimate", "from", "to"], *cells]))
        errors = {name: f" (rms error {x:.3g})" for name, x in found.rms.items()}
        shares = [
            f"{x:.1f}% of {name}{errors.get(name, '')}" for name, x in found.explained.items()
        ]
        rows.append(("explains", ", ".join(shares)))
        if given.point:
            signals = self.inputs + self.outputs
            rows.append(("rests at", wording.place({x: self.operating_point[x] for x in signals})))
        if given.noise:
            rows.append(("noise", ", ".join(f"{k} {x:.3g}" for k, x in given.noise.items())))
        if given.family and given.family.variants:
            rows.append(("variants", ", ".join(given.family.variants)))
        rows += [("caution", text) for text in found.cautions]
        return Report(f"Plant fitted to {found.source}", rows)


def _numbers(span: Span) -> list[str]:
    return [f"{x:.4g}" for x in (span.nominal, span.low, span.high)]


def fitted_plant(given: Description, findings: Findings) -> FittedPlant:
    plant = object.__new__(FittedPlant)
    plant._description, plant._findings = given, findings
    return plant
