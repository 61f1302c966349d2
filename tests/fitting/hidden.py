"""Seeded machines whose logs have drift, coloured noise, quantisation and a small extra lag."""

import numpy as np
from scipy.signal import lfilter, lsim

import ctrlgauss as cg

FINER = 10


def hidden(seed):
    """Its numerator, denominator and dead time, and the period of its log."""
    rng = np.random.default_rng(seed)
    lag, gain = 10 ** rng.uniform(0, 2), rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1)
    dead = lag * 10 ** rng.uniform(-1.3, 0)
    kinds = [
        [lag, 1],
        np.polymul([lag, 1], [lag * rng.uniform(0.1, 0.8), 1]),
        [lag**2 / 9, 2 * rng.uniform(0.3, 0.7) * lag / 3, 1],
        [lag**2, 5 * lag, 0],
    ]
    bottom = np.polymul(kinds[seed % 4], [lag * rng.uniform(0.02, 0.08), 1])
    return [gain], bottom, dead, (lag + dead) / rng.uniform(15, 40)


def response(top, bottom, dead, dt, u):
    """From rest, for an input that is held over each period."""
    fine = np.arange(len(u) * FINER) * dt / FINER
    y = lsim((top, bottom), np.repeat(u, FINER), fine, interp=False)[1]
    return np.interp(dt * np.arange(len(u)) - dead, fine, y)


def log_of(seed):
    (top, bottom, dead, dt), rng = hidden(seed), np.random.default_rng(1000 + seed)
    u = np.repeat([0.0, 5, -5, 0], [30, 150, 150, 150])
    y = response(top, bottom, dead, dt, u)
    size, white = np.ptp(y), rng.normal(size=(3, len(u)))
    y += size * rng.uniform(0.002, 0.015) * white[0]
    y += size * rng.uniform(0, 0.015) * lfilter([0.44], [1, -0.9], white[1])
    y += size * rng.uniform(0, 0.05) * np.cumsum(white[2]) / len(u) ** 0.5
    step = size * rng.uniform(0.002, 0.02)
    return {"t": dt * np.arange(len(u)), "u": 40 + u, "y": 20 + step * np.rint(y / step)}


def peak(pid, top, bottom, dead, dt):
    """That of the sensitivity, from the PID's definition and the sum over a hold's aliases."""
    w = np.geomspace(1e-4, np.pi, 3000) / dt
    s, back = 1j * (w[:, None] + 2 * np.pi / dt * np.arange(-30, 31)), np.exp(-1j * w * dt)
    G = (np.polyval(top, s) / np.polyval(bottom, s) * np.exp(-dead * s) / s).sum(axis=1)
    G *= (1 - back) / dt
    slope = (1 - back) / (dt + pid.filter * (1 - back))
    difference = 1 + G * (pid.kp + pid.ki * dt / (1 - back) + pid.kd * slope)
    is_stable = abs(np.unwrap(np.angle(difference[::-1]))[-1]) < 1.1 * np.pi
    return (1 / np.abs(difference)).max() if is_stable else np.inf


def share(seed, kind="pi", has_range=True, most=1.6):
    """Of the peak that was asked for, on the hidden machine."""
    machine, plant = hidden(seed), cg.fit(log_of(seed), time="t", inputs="u", outputs="y")
    asked = {"feedback": kind, "peak_sensitivity": most, "objective": "error"}
    if not has_range:
        plant, asked["tolerance"] = plant.subs({}), 0
    d = cg.tune(plant.sample(machine[3]), **asked)
    return peak(d.pids[0], *machine) / most
