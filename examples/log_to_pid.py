"""From the log of an oven's step test to the three gains for its controller.

The log is no measurement: it is made here, by a seeded simulation with noise and a coarse sensor.
"""

import numpy as np
from scipy.signal import lfilter

import ctrlgauss as cg

seconds = np.arange(0.0, 1800, 2)
power = np.select([seconds < 60, seconds < 900], [30.0, 50.0], 35.0)
rise = 1.4 * np.interp(seconds - 14, seconds, power - 30)
for lag in (150, 25):
    keeps = np.exp(-2 / lag)
    rise = lfilter([1 - keeps], [1, -keeps], rise)
reading = np.round(4 * (62 + rise + np.random.default_rng(0).normal(0, 0.1, len(rise)))) / 4
log = {"Time (s)": seconds, "Power (%)": power, "Temperature (°C)": reading}

oven = cg.fit(
    log, time="Time (s)", inputs="Power", outputs="Temperature", saturation={"Power": (0, 100)}
)
print(oven)
oven.plot_fit().figure.savefig("log_to_pid.png")

design = cg.tune(oven.sample(2), feedback="pid", peak_sensitivity=1.6, control_noise=2)
print(design)
