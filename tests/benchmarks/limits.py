"""The size limits of PIDs, fits and profiles: each at its limit and just past it, under caps.

python -m tests.benchmarks.limits [NAME ...]

Each size runs in a process of its own, with 4 GB of address space and 600 s. Needs Linux.
"""

import resource
import signal
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from ctrlgauss import limits
from tests.benchmarks.growth import megabytes
from tests.benchmarks.measures import duration, heading, row

BYTES, SECONDS = 4 * 2**30, 600


def log_of(rows, inputs=1, outputs=1, seed=0):
    """Each output follows each input by a lag of its own."""
    rng = np.random.default_rng(seed)
    u = np.repeat(rng.choice([-1.0, 1], (rows // 50 + 1, inputs)), 50, axis=0)[:rows]
    log = {f"u{j}": u[:, j] for j in range(inputs)}
    for i in range(outputs):
        poles = rng.uniform(0.85, 0.9, inputs)
        lagged = (lfilter([0, 0, 1 - a], [1, -a], u[:, j]) for j, a in enumerate(poles))
        log[f"y{i}"] = sum(lagged) + rng.normal(0, 0.02, rows)
    return log


def fitting(logs, **options):
    roles = {"inputs": "u", "outputs": "y"}
    names = {role: [x for x in logs[0] if x[0] == letter] for role, letter in roles.items()}
    return partial(cg.fit, logs, dt=1, **names, **options)


def rows(count):
    return fitting([log_of(count)])


def logs(count):
    return fitting([log_of(1000, seed=seed) for seed in range(count)])


def pairs(count):
    inputs = 6 if count % 6 == 0 else 1
    return fitting([log_of(2000, inputs, count // inputs)])


def order(count):
    return fitting([log_of(1000)], order=count)


def states(count):
    lag = cg.Plant(-1, 1, 1, dead_time=1).sample(1 / (count - 1))
    return partial(cg.tune, lag, feedback="pid")


def side_by_side(numbers, period, delay):
    """Weakly coupled loops. The last has some gains fixed, if the count asks for that."""
    size = -(-numbers // 3)
    A = -np.eye(size) + 0.05 * np.eye(size, k=1)
    plant = cg.Plant(A, np.eye(size), np.eye(size)).sample(period, delay=delay)
    loops = [{"output": y, "control": u} for y, u in zip(plant.outputs, plant.inputs, strict=True)]
    loops[-1] |= dict.fromkeys(["kd", "ki"][: -numbers % 3], 0.1)
    return partial(cg.tune, plant, feedback=[cg.PID(**own) for own in loops])


def numbers(count):
    return side_by_side(count, 0.1, 0.1)


def work(count):
    """Four loops, with the most whole samples of delay that fit; past the limit, one more."""
    samples = int((count / 12) ** 0.5 / 4) - 1 + (count > limits.PID_WORK.most)
    return side_by_side(12, 1 / samples, 1)


def move(count):
    """It takes about 14.5 s to arrive, so the sizes are a tenth to either side of the limit."""
    period = 14.5 / count * (0.9 if count > limits.MOVE_SAMPLES.most else 1.1)
    cart = cg.Plant([[0, 1], [0, -1]], [0, 1], [1, 0], saturation=1).sample(period)
    return partial(cg.design(cart, np.exp([-2 * period] * 2)).with_profile, travel=(0, 10))


LIMITS = {
    rows: ("`fit`, rows", limits.LOG_ROWS),
    logs: ("`fit`, logs of 1,000 rows", limits.LOG_COUNT),
    pairs: ("`fit`, pairs of an input and an output", limits.LOG_SIGNALS),
    order: ("`fit`, poles", limits.FIT_ORDER),
    states: ("`tune` of a PID, states", limits.PID_STATES),
    numbers: ("`tune` of PIDs, free numbers", limits.PID_NUMBERS),
    work: ("the same times the squared states", limits.PID_WORK),
    move: ("`with_profile`, samples of a move", limits.MOVE_SAMPLES),
}


def give_up(*_):
    raise TimeoutError


def tried(task, size):
    """What came of it, its time, and its peak of resident memory."""
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(SECONDS)
    warnings.simplefilter("ignore", cg.AccuracyWarning)
    with threadpool_limits(1):
        call, start, outcome = task(size), time.perf_counter(), "done"
        try:
            call()
        except (ValueError, TimeoutError, MemoryError) as error:
            outcome = "refused" if "is too large" in str(error) else type(error).__name__
    return outcome, duration(time.perf_counter() - start), f"{megabytes('VmHWM'):.0f}"


def main(names):
    heading("limit", "size", "outcome", "time", "peak MB")
    for task, (title, limit) in LIMITS.items():
        if names and task.__name__ not in names:
            continue
        for size in limit.most, limit.most + 1:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                found = pool.submit(tried, task, size).result()
            row(title if size == limit.most else "", f"{size:,}", *found)


if __name__ == "__main__":
    main(sys.argv[1:])
