"""From fitted elements to a plant with variants, and to the words for each element."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..plants.description import Description, Span
from ..plants.plant import Plant
from .estimates import Estimate
from .fitted_plant import Part
from .transfers import Transfer

CROSSED = {"high gain": "low gain", "low gain": "high gain"}


class Fitted(NamedTuple):
    """One element, in the user's time."""

    nominal: Transfer
    variants: dict[str, Transfer]


def elements_of(estimate: Estimate, tick: float) -> dict[int, Fitted]:
    return {
        column: Fitted(
            nominal.in_time(tick),
            {name: each.in_time(tick) for name, each in estimate.variants[column].items()},
        )
        for column, nominal in estimate.transfers.items()
    }


def described(
    elements: Mapping[tuple[int, int], Fitted],
    inputs: Sequence[str],
    outputs: Sequence[str],
    options: Mapping[str, Any],
) -> Description:
    """The `elements` are by (output, input), and the `options` are those of Plant."""

    def plant(transfers: Mapping[tuple[int, int], Transfer], **more: Any) -> Plant:
        from control import tf

        tops: list[list[Any]] = [[[0.0]] * len(inputs) for _ in outputs]
        bottoms: list[list[Any]] = [[[1.0]] * len(inputs) for _ in outputs]
        dead_time = np.zeros((len(outputs), len(inputs)))
        for (row, column), each in transfers.items():
            (tops[row][column], bottoms[row][column]) = each.polynomials
            dead_time[row, column] = each.delay
        return Plant(tf(tops, bottoms), inputs=inputs, outputs=outputs, dead_time=dead_time, **more)

    names = next(iter(elements.values())).variants
    variants = {name: {key: x.variants[name] for key, x in elements.items()} for name in names}
    if min(len(inputs), len(outputs)) > 1:  # errors of opposite signs change the coupling most
        for k, (own, other) in enumerate(CROSSED.items(), 1):
            variants[f"crossed gains {k}"] = {
                key: x.variants[other if sum(key) % 2 else own] for key, x in elements.items()
            }
    nominal = {key: each.nominal for key, each in elements.items()}
    others = {name: plant(each) for name, each in variants.items()}
    return plant(nominal, variants=others, **options)._description


def parts_of(
    elements: Mapping[tuple[int, int], Fitted], inputs: Sequence[str], outputs: Sequence[str]
) -> dict[tuple[str, str], Part]:
    found = {}
    for row, column in np.ndindex(len(outputs), len(inputs)):
        key = outputs[row], inputs[column]
        part = Part("{} from {}".format(*key), "no effect that the data can show", {})
        if element := elements.get((row, column)):
            own = element.nominal.figures(element.nominal)
            others = [own, *(x.figures(element.nominal) for x in element.variants.values())]
            ranges = {name: [x[name] for x in others if name in x] for name in own}
            figures = {name: Span(min(x), own[name], max(x)) for name, x in ranges.items()}
            part = part._replace(formula=_formula(own, element.nominal.integrates), figures=figures)
        found[key] = part
    return found


def _formula(figures: Mapping[str, float], integrates: bool) -> str:
    def factors(single: str, pair: str) -> list[str]:
        found = [f"({x:.4g}s + 1)" for name, x in figures.items() if name.startswith(single)]
        for name, x in figures.items():
            if name.startswith(pair):
                middle = 2 * figures[f"damping of {name}"] / x
                found.append(f"({x**-2:.4g}s² {'-' if middle < 0 else '+'} {abs(middle):.4g}s + 1)")
        return found

    top = [f"{figures['slope' if integrates else 'gain']:.4g}", *factors("lead", "notch")]
    top += [f"exp(-{figures['dead time']:.4g}s)"] if figures["dead time"] else []
    bottom = ["s"] * integrates + factors("time constant", "resonance")
    below = bottom[0] if len(bottom) == 1 else f"({' '.join(bottom)})"
    return f"{' '.join(top)} / {below}"
