"""tune beside the SIMC, AMIGO and Ziegler-Nichols rules, each at its own sensitivity peak.

python -m tests.benchmarks.pid

Both sides are measured here, from the PID's difference equations. Every plant has a gain of 1.
"""

import time
from typing import NamedTuple

import control
import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import ctrlgauss as cg
from tests.benchmarks.measures import duration, first_time, heading, row

SAMPLES = 40_000


class Process(NamedTuple):
    """Equal lags and a dead time. A lag of inf stands for an integrator."""

    lag: float
    order: int
    dead_time: float
    period: float = 0.05

    def system(self):
        factor = [1, 0] if self.lag == np.inf else [self.lag, 1]
        return control.ss(control.tf(1, factor) ** self.order)

    def plant(self):
        return cg.Plant(self.system(), dead_time=self.dead_time or None).sample(self.period)

    def tangent(self):
        """The step response's steepest slope, where its tangent leaves 0, and the time to 63%."""
        if self.lag == np.inf:
            return 1.0, self.dead_time, np.inf
        response, steepest = stats.gamma(self.order, scale=self.lag), (self.order - 1) * self.lag
        slope = response.pdf(steepest)
        start = steepest - response.cdf(steepest) / slope
        return slope, self.dead_time + start, self.dead_time + response.ppf(1 - 1 / np.e)

    def half_rule(self, order):
        """The lags that are kept, longest first, and the effective dead time."""
        kept, dropped = [self.lag] * min(order, self.order), self.order - order
        if dropped <= 0:
            return kept, self.dead_time
        kept[-1] += self.lag / 2
        return sorted(kept, reverse=True), self.dead_time + (dropped - 0.5) * self.lag


PROCESSES = {
    "e⁻ˢ/(10s + 1)": Process(10, 1, 1),
    "e⁻ˢ/(s + 1)": Process(1, 1, 1),
    "e⁻ˢ/(0.5s + 1)": Process(0.5, 1, 1),
    "1/(s + 1)⁴": Process(1, 4, 0),
    "1/(s + 1)⁸": Process(1, 8, 0, 0.1),
    "e⁻ˢ/s": Process(np.inf, 1, 1),
}


def simc(process, kind):
    """Skogestad (2003). A PID for one lag is Grimholt and Skogestad's (2018), with Td = θ/3."""
    (lag, *second), delay = process.half_rule(2 if kind == "pid" else 1)
    closed, Td = delay, sum(second)
    if kind == "pid" and not second:
        closed, Td = delay / 2, delay / 3
    kp, Ti = (1 if lag == np.inf else lag) / (closed + delay), min(lag, 4 * (closed + delay))
    series = 1 + Td / Ti  # the rule is for the series form
    return kp * series, Ti * series, Td / series


def amigo(process, kind):
    """Åström and Hägglund, Advanced PID Control (2006), chapter 7."""
    _, L, risen = process.tangent()
    T = risen - L
    if np.isinf(T):
        return (0.35 / L, 13.4 * L, 0) if kind == "pi" else (0.45 / L, 8 * L, L / 2)
    if kind == "pi":
        kp = 0.15 + (0.35 - L * T / (L + T) ** 2) * T / L
        return kp, 0.35 * L + 13 * L * T**2 / (T**2 + 12 * L * T + 7 * L**2), 0
    return 0.2 + 0.45 * T / L, L * (0.4 * L + 0.8 * T) / (L + 0.1 * T), L * T / (0.6 * L + 2 * T)


def ziegler_nichols(process, kind):
    """The reaction curve method (1942)."""
    slope, L, _ = process.tangent()
    return (0.9 / (slope * L), L / 0.3, 0) if kind == "pi" else (1.2 / (slope * L), 2 * L, L / 2)


RULES = {"SIMC": simc, "AMIGO": amigo, "Ziegler-Nichols": ziegler_nichols}


def measured(process, pid):
    """The sensitivity peak, and the integral of |error| after a unit load; inf if it lasts."""
    dt, held = process.period, process.system().sample(process.period)
    late, z = round(process.dead_time / dt), np.exp(1j * np.geomspace(1e-4, np.pi, 5000))
    change = 1 - 1 / z
    law = pid.kp + pid.ki * dt / change + pid.kd * change / (pid.filter * change + dt)
    peak = np.abs(1 / (1 + law * held(z) / z**late)).max()
    x, inputs = np.zeros(held.nstates), [0.0] * late
    integral = derivative = last = area = 0.0
    for k in range(SAMPLES):
        error = -held.C[0] @ x
        integral += pid.ki * dt * error
        derivative = (pid.filter * derivative + pid.kd * (error - last)) / (pid.filter + dt)
        inputs.append(1 + pid.kp * error + integral + derivative)
        x, last, area = held.A @ x + held.B[:, 0] * inputs[k], error, area + abs(error) * dt
    return peak, area if abs(last) < 1e-9 else np.inf


def compare(kind):
    titles = (title for rule in RULES for title in (f"{rule} peak", "error over ours"))
    heading(kind.upper(), *titles, "slowest tune")
    for name, process in PROCESSES.items():
        cells, times, plant = [], [], process.plant()
        for rule in RULES.values():
            kp, Ti, Td = rule(process, kind)
            peak, theirs = measured(process, cg.PID(kp, kp / Ti, kp * Td, filter=Td / 10))
            if theirs == np.inf:
                cells += ["unstable", ""]
                continue
            start = time.perf_counter()
            (pid,) = cg.tune(plant, feedback=kind, peak_sensitivity=peak, tolerance=0).pids
            times.append(time.perf_counter() - start)
            own_peak, ours = measured(process, pid)
            assert own_peak <= peak * (1 + 1e-4)
            cells += [f"{peak:.2f}", f"{theirs / ours:.2f}"]
        row(name, *cells, duration(max(times)))


def main():
    compare("pi")
    compare("pid")
    heading("task", "time")
    plant = Process(1, 1, 1, period=1 / 200).plant()
    elapsed = first_time(lambda: cg.tune(plant, feedback="pid"))
    row("a PID for e⁻ˢ/(s + 1), with 200 samples of dead time", duration(elapsed))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
