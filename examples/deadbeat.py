"""A sampled motor that reaches its reference in three steps and shrugs off a constant load."""

import control

import ctrlgauss as cg

motor = control.ss([[0, 1], [0, -2]], [[0], [4]], [[1, 0]], 0, inputs="voltage", outputs="angle")
design = cg.design(motor.sample(0.2), [0, 0, 0], integral=True)
print(design)
print(f"Settles in {design.step_info()['SettlingTime']:.1f} s")

load = design.step_response(track=False)  # a step that adds to the voltage
print(f"Angle left by a constant load: {abs(load.outputs[-1]):.0e}")
design.plot().figure.savefig("deadbeat.png")
