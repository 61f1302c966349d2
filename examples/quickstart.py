"""Balance a pole on a cart: design from specifications and from poles, and plot."""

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
plant = cg.Plant(A, B, [1, 0, 0, 0], states=states, inputs="force", outputs="position")
print(cg.controllability(plant))

tuned = cg.tune(plant, settling_time=2.5, overshoot=2)
placed = cg.design(plant, cg.poles_from_specs(4, pattern="bessel", settling_time=2.5))
print(tuned, placed, sep="\n\n")
print(f"Gap to python-control's simulation: {tuned.validate():.0e}")

cg.plot_comparison({"tuned": tuned, "placed": placed}).figure.savefig("quickstart.png")
print("Saved quickstart.png")
