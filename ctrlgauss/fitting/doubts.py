"""Signs that a log does not show the machine truly, or not all of it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import rankdata

from ..numeric.arrays import Array
from .evidence import LogStretch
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


def unsettled(
    records: Sequence[Record], transfers: Mapping[int, Transfer], inputs: Sequence[str], name: str
) -> list[str]:
    """The transfers are in the user's time."""
    found = []
    for column, transfer in transfers.items():
        moments = [x.times[x.changes[:, column] != 0] - x.times[-1] for x in records]
        seen = max(-own[0] for own in moments if len(own))
        needed = transfer.delay + SETTLED / np.abs(transfer.poles).min(initial=np.inf)
        start = f"The log ends before {name} has settled from {inputs[column]}"
        if transfer.integrates and sum(map(len, moments)) == 1:
            found.append(
                f"{start}, so an integrator cannot be told from a slow lag. Step the input back, "
                "and log on."
            )
        elif needed > seen:
            found.append(
                f"{start}: it shows {seen:.3g} of a response that takes {needed:.3g} or more, so "
                "the gain and the slowest time constant are in doubt. Log for longer."
            )
    return found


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
