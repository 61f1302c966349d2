"""Timing, memory and table output for the benchmarks."""

import time
import tracemalloc


def first_time(call):
    """The time of one call, with no cache warmed."""
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def best_times(*calls, budget=1.0):
    """The least time of each call, in seconds. They take turns, so that load hits all alike."""
    best, spent = [float("inf")] * len(calls), [0.0] * len(calls)
    for turn in range(40):
        for index, call in enumerate(calls):
            if turn < 2 or spent[index] < budget:
                elapsed = first_time(call)
                best[index], spent[index] = min(best[index], elapsed), spent[index] + elapsed
    return best


def peak_megabytes(call):
    """The peak of what Python and NumPy allocate during a call; FLINT's own heap is not seen."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))
