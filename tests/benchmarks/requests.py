"""How often tune finds a controller that is known to exist.

python -m tests.benchmarks.requests [requests of each kind]

Each request is the figures of a seeded stable loop, with 5% of slack.
"""

import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from tests.benchmarks import slsqp
from tests.benchmarks.measures import duration, heading, row

SLACK = 1.05


def known_loop(rng, feedback):
    """A plant, the arguments that set the structure, and a design of that structure."""
    n, m = int(rng.integers(2, 7)), int(rng.integers(1, 3))
    A, B, C = rng.normal(size=(n, n)), rng.normal(size=(n, m)), rng.normal(size=(m, n))
    if feedback == "output" or rng.random() < 0.6:
        A -= (np.linalg.eigvals(A).real.max() + rng.uniform(0.1, 1)) * np.eye(n)
    plant = cg.Plant(A, B, C)
    if rng.random() < 0.5:
        plant = plant.sample(0.1, delay=0.1 * rng.integers(3))
    if feedback == "output":
        return plant, {}, cg.evaluate(plant, 0.5 * rng.normal(size=(m, m)), feedback="output")
    options = {"integral": bool(rng.integers(2))}
    design = cg.design_lqr(plant, 1, 10 ** rng.uniform(-1.5, 1), **options)
    if feedback == "observer":
        design = design.with_kalman(process_noise=1, sensor_noise=10 ** rng.uniform(-1.5, 0))
    return plant, options, design


def known_request(seed, feedback):
    """The first loop of this seed that is sound enough for someone to ask for it."""
    rng = np.random.default_rng(seed)
    while True:
        plant, options, design = known_loop(rng, feedback)
        if (peak := design.margins().peak) > 4:
            continue
        info = design.step_info()
        own = [info] if isinstance(info, dict) else [info[k][k] for k in range(len(info))]
        response = design.step_response(3 * max(each["SettlingTime"] for each in own))
        outputs = response.outputs.reshape(len(own), len(own), -1)
        errors = np.abs(outputs - np.eye(len(own))[..., None]).max(axis=(0, 1))
        settling = response.time[min(np.flatnonzero(errors > 0.02)[-1] + 1, len(errors) - 1)]
        if errors[-1] < 0.01 and errors.max() < 3 and settling < 200:
            return plant, options | {
                "settling_time": SLACK * settling,
                "overshoot": SLACK * max(each["Overshoot"] for each in own) + 0.1,
                "effort": SLACK * design.peak_effort().max(),
                "peak_sensitivity": SLACK * peak,
            }


def tuned(plant, options):
    """The peak effort, or NaN, and the time."""
    start = time.perf_counter()
    try:
        effort = cg.tune(plant, tolerance=0, **options).peak_effort().max()
    except cg.SpecificationError:
        effort = np.nan
    return effort, time.perf_counter() - start


def main(count):
    heading("feedback", "search", "requests", "not found", "10% over the other", "mean time")
    for feedback in ("state", "output", "observer"):
        found = []
        for seed in range(count):
            plant, options = known_request(seed, feedback)
            ours = tuned(plant, options | {"feedback": feedback})
            with slsqp.in_place():
                found.append([ours, tuned(plant, options | {"feedback": feedback})])
        efforts, times = np.transpose(found)
        for k, name in enumerate(("tune", "with SLSQP")):
            worse = np.sum(efforts[k] > 1.1 * efforts[1 - k])
            row(feedback, name, count, np.isnan(efforts[k]).sum(), worse, duration(times[k].mean()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 70)
