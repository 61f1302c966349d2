"""A position sensor alone cannot stabilise a levitated ball. Which other sensor can?"""

import ctrlgauss as cg

# A steel ball under a magnet, after the University of Michigan's control tutorials.
A, B = [[0, 1, 0], [980, 0, -2.8], [0, 0, -100]], [0, 0, 100]
names = {"states": ["gap", "speed", "current"], "inputs": "voltage", "tracked": "gap"}

for measured in (["gap"], ["gap", "current"], ["gap", "speed"]):
    plant = cg.Plant(A, B, measured=measured, exact=True, **names)
    print(f"\nMeasuring {' and '.join(measured)}:")
    print(cg.achievable(plant, feedback="output"))
    print(cg.stabilizing_gains(plant, feedback="output"))

# Only the speed reaches α2, which is negative in the plant and must be positive in a stable loop.
print(cg.design(plant, [-25, -35], feedback="output"))
cg.stabilizing_gains(plant, feedback="output").plot().figure.savefig("sensors.png")
