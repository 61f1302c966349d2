"""Signs that a log does not show the machine truly, or not all of it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy.stats import rankdata

from ..numeric.arrays import Array
from .evidence import LogStretch
from .forms import DAMPING
from .logs import Record
from .transfers import Transfer

POOR = 70  # percent explained
SETTLED = 3  # time constants
FEWEST_CLIPPED = 5  # rows, and a hundredth of all
BEYOND = 0.03  # of an output's span: a model that goes so far past its extreme shows a clip
BUSY = 0.2  # of the rows: under feedback the input moves in at least so many
FOLLOWS = 0.25  # a rank correlation


def poor_fit(name: str, explained: float) -> list[str]:
    if explained >= POOR:
        return []
    return [
        f"The fit of {name} is poor: it explains {explained:.0f}%. Look at plot_fit(). Larger "
        "steps help against noise and drift, and smaller ones against a machine that is not linear."
    ]


def ringing(name: str, frequency: float | None) -> list[str]:
    if frequency is None:
        return []
    return [
        f"The residual of {name} rings at a frequency of {frequency:.3g}. If that is a resonance "
        "and no disturbance, the range lacks it, and a fast loop can be unstable: raise order."
    ]


def undamped(name: str, transfers: Iterable[Transfer]) -> list[str]:
    poles = np.concatenate([each.poles for each in transfers])
    if (-poles.real > 1.1 * DAMPING[0] * np.abs(poles)).all():
        return []
    return [
        f"A resonance of {name} shows no damping. If the machine is unstable, this model is wrong: "
        "only model= can fit one."
    ]


def opposed(name: str, logs: Sequence[Mapping[int, Transfer]], inputs: Sequence[str]) -> list[str]:
    return [
        f"The logs disagree on which way {name} moves with {own}."
        for column, own in enumerate(inputs)
        if len({each[column].gain > 0 for each in logs if column in each}) > 1
    ]


def unsettled(records: Sequence[Record], row: int, column: int, transfer: Transfer) -> str | None:
    """The end of a sentence, if the log is too short. The transfer is in the user's time."""
    ages: list[float] = []
    for record in records:
        end = record.times[~np.isnan(record.outputs[:, row])].max(initial=-np.inf)
        ages += [end - x for x in record.times[record.changes[:, column] != 0] if x < end]
    seen = max(ages, default=0.0)
    needed = transfer.delay + SETTLED / np.abs(transfer.poles).min(initial=np.inf)
    if transfer.integrates and len(ages) == 1:
        return ", so an integrator cannot be told from a slow lag. Step the input back, and log on."
    if needed <= seen:
        return None
    return (
        f": it shows {seen:.4g} of a response that takes {needed:.4g} or more, so the model is in "
        "doubt, and its gain most. Log for longer."
    )


def flat_extremes(records: Sequence[Record], row: int) -> list[tuple[float, int]]:
    """The highest and the lowest value, with their signs, if the output often stays at them."""
    values = np.concatenate([each.outputs[_has_left(each, row), row] for each in records])
    if len(values := values[~np.isnan(values)]) == 0:
        return []
    fewest = max(FEWEST_CLIPPED, len(values) / 100)
    ends = (float(values.max()), 1), (float(values.min()), -1)
    return [
        (end, sign) for end, sign in ends if fewest <= (values == end).sum() < 0.9 * len(values)
    ]


def without_level(records: Sequence[Record], row: int, level: float) -> list[Record]:
    found = []
    for record in records:
        outputs = record.outputs.copy()
        outputs[_has_left(record, row) & (outputs[:, row] == level), row] = np.nan
        found.append(record._replace(outputs=outputs))
    return found


def _has_left(record: Record, row: int) -> Array:
    """For each row, whether the output has moved yet: it may rest at an extreme before."""
    values = record.outputs[:, row]
    return np.asarray(np.fmax.accumulate(values) > np.fmin.accumulate(values))


def follows_output(
    stretches: Sequence[LogStretch], residuals: Sequence[Array], column: int, transfer: Transfer
) -> bool:
    """Whether an input answers the noise of the output, which only a controller does.

    A fit may have taken that answer for a feedthrough, against the gain.
    """
    changes = [each.record.changes[each.is_known, column] for each in stretches]
    if np.count_nonzero(np.concatenate(changes)) < BUSY * sum(map(len, changes)):
        return False
    if -1 < transfer.feedthrough / transfer.gain < 0:
        return True
    surprises = rankdata(np.concatenate([np.diff(each)[:-1] for each in residuals]))
    for later in (slice(1, -1), slice(2, None)):
        answers = rankdata(np.concatenate([each[later] for each in changes]))
        correlation = np.corrcoef(surprises, answers)[0, 1] * np.sign(transfer.gain)
        if correlation < -max(FOLLOWS, 4 / len(answers) ** 0.5):
            return True
    return False
