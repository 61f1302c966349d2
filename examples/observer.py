"""The cart-pole when only the cart's position is measured: an observer supplies the rest."""

import control
import numpy as np

import ctrlgauss as cg

A = [[0, 1, 0, 0], [0, 0, -0.981, 0], [0, 0, 0, 1], [0, 0, 21.582, 0]]
B = [[0], [1], [0], [-2]]
plant = control.ss(A, B, [[1, 0, 0, 0]], 0, inputs="force", outputs="position")
print(cg.observability(plant))

design = cg.design(plant, cg.poles_from_specs(4, pattern="bessel", settling_time=2.5))
L = cg.place_observer(plant, [-8, -8, -10, -10])
controller = design.controller(L, reference=True)

loop = control.interconnect([plant, controller], inputs="r[0]", outputs="position")
print("Poles of the whole loop:", np.sort(loop.poles()).round(3))
print(f"DC gain from the reference: {loop.dcgain():.3f}")

# The estimate starts wrong: the rod leans by 0.01 rad, and the observer does not know it.
times = np.linspace(0, 6, 601)
actual = control.forced_response(loop, times, np.ones_like(times), [0, 0, 0.01, 0, 0, 0, 0, 0])
plot = design.plot_step(times)
(line,) = plot.axes[0, 0].plot(actual.time, actual.outputs, "--", color="C1")
plot.axes[0, 0].legend([plot.lines[0, 0][0], line], ["full state", "observer"])
plot.figure.savefig("observer.png")
