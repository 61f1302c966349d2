"""Count wrong answers with no warning over seeded hard plants; exit 1 if there are any.

python -m tests.benchmarks.stress [plants per family]
"""

import sys
from collections import Counter

import numpy as np

import ctrlgauss as cg
from tests import families, oracles
from tests.benchmarks.measures import heading, row


def main(count):
    heading("family", "plants", "clean", "warned", "refused", "other dimension", "silently wrong")
    faults = []
    for family in families.HARD:
        tally = Counter()
        for seed in range(count):
            case = family(np.random.default_rng(seed))
            outcome, fault = oracles.audit(case)
            tally[outcome] += 1
            tally["dimension"] += cg.controllability(case.A, case.B).dimension != len(case.poles)
            if fault:
                tally["wrong"] += 1
                faults.append(f"{family.__name__}, seed {seed}: {fault}")
        keys = "clean", "warned", "refused", "dimension", "wrong"
        row(family.__name__, count, *(tally[key] for key in keys))
    print(*faults, f"{len(faults)} silently wrong", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000))
