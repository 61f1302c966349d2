"""A rod on a cart with two sensors, one tracked output, an observer and a limit on the force."""

import ctrlgauss as cg

# After the University of Michigan's control tutorials.
A = [[0, 1, 0, 0], [0, -2 / 11, 29.4 / 11, 0], [0, 0, 0, 1], [0, -5 / 11, 343 / 11, 0]]
B = [0, 20 / 11, 0, 50 / 11]
states = ["position", "speed", "angle", "spin"]
C = [[1, 0, 0, 0], [0, 0, 1, 0]]
names = {"states": states, "inputs": "force", "outputs": ["position", "angle"]}
plant = cg.Plant(A, B, C, tracked="position", measured=["position", "angle"], **names)

design = cg.design(plant, [-2 + 1.5j, -2 - 1.5j, -6, -7]).with_observer([-40, -40], kind="reduced")
print(design)
print(f"DC gain from the reference: {design.closed_loop().dcgain()[0, 0]:.3f}")
design.plot_step(size=0.2, saturation=1).figure.savefig("observer.png")

# The estimate starts wrong: the rod spins, and the observer does not know it.
design.plot_initial([0, 0, 0, 0.1]).figure.savefig("observer_error.png")
