"""Several designs on the same axes."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .design import Design, step_case

if TYPE_CHECKING:
    from control import ControlPlot


def plot_comparison(
    designs: Mapping[str, Design] | Iterable[Design],
    T: Any = None,
    *,
    ax: Any = None,
    track: bool | None = None,
    settling_band: float = 0.02,
    source: str | None = None,
    size: float = 1.0,
    saturation: Any = None,
) -> "ControlPlot":
    """Plot the step responses and efforts of several designs, one colour for each.

    Parameters
    ----------
    designs : mapping of label to Design, or sequence of Design
        They must have the same numbers of inputs and of outputs.
    T, ax, track, settling_band, source, size, saturation
        As for `Design.plot_step`. The default time span suits the slowest design.

    Returns
    -------
    control.ControlPlot

    Examples
    --------
    >>> A, B, C = [[0, 1], [0, 0]], [0, 1], [1, 0]
    >>> designs = {f"poles at {p}": cg.design(A, B, [p, p], C=C) for p in (-1, -2)}
    >>> cg.plot_comparison(designs).axes.shape
    (2, 1)
    """
    from .plotting import plot_steps

    if isinstance(designs, Mapping):
        labelled = list(designs.items())
    elif isinstance(designs, Iterable):
        labelled = [(f"design {index}", design) for index, design in enumerate(designs, start=1)]
    else:
        labelled = []
    if not labelled or not all(isinstance(design, Design) for _, design in labelled):
        raise TypeError("designs must be a mapping or a sequence of one or more Design objects")
    cases = [step_case(design, str(label), track, source, size) for label, design in labelled]
    return plot_steps(cases, T, ax, settling_band, saturation)
