"""Count silently wrong answers and false alarms over seeded hard plants; exit 1 on a wrong one.

python -m tests.benchmarks.stress [plants per family]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from threadpoolctl import threadpool_limits

from tests import families
from tests.audit import audit, audit_regulator
from tests.benchmarks.measures import heading, row


def main(count):
    heading("family", "plants", "clean", "warned", "refused", "false alarms", "silently wrong")
    faults, alarms = [], 0
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        audits = {family.__name__: partial(audit, family) for family in families.HARD}
        for name, judge in (audits | {"hard_regulator": audit_regulator}).items():
            outcomes = list(pool.map(judge, range(count), chunksize=10))
            kinds = Counter(outcome.kind for outcome in outcomes)
            false = sum(outcome.is_false_alarm for outcome in outcomes)
            wrong = [f"{name}, seed {k}: {x.fault}" for k, x in enumerate(outcomes) if x.fault]
            counts = (kinds[kind] for kind in ("clean", "warned", "refused"))
            row(name, count, *counts, false, len(wrong))
            faults, alarms = faults + wrong, alarms + false
    print(*faults, f"{len(faults)} silently wrong, {alarms} false alarms", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1875))
