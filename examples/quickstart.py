"""Balance a pole on a cart: build the plant, design a gain, check it, and plot a step."""

import control

import ctrlgauss as cg

cart, bob, length, gravity = 1.0, 0.1, 0.5, 9.81  # kg, kg, m, m/s²

# Newton's laws for a point mass on a light rod, linearised about upright.
A = [
    [0, 1, 0, 0],
    [0, 0, -bob * gravity / cart, 0],
    [0, 0, 0, 1],
    [0, 0, (cart + bob) * gravity / (cart * length), 0],
]
B = [[0], [1 / cart], [0], [-1 / (cart * length)]]
states = ["position", "speed", "angle", "spin"]
plant = control.ss(A, B, [[1, 0, 0, 0]], 0, states=states, inputs="force", outputs="position")

design = cg.design(plant, cg.poles_from_specs(4, pattern="bessel", settling_time=2.5))
print(cg.controllability(plant))
print(design)
print(f"Settles in {design.step_info()['SettlingTime']:.2f} s")
print(f"Gap to python-control's simulation: {design.validate():.0e}")

design.plot_step().figure.savefig("quickstart.png")
print("Saved quickstart.png")
