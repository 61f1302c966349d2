"""Keep an aircraft's roll and sideslip apart, by choosing what each mode may move."""

import numpy as np

import ctrlgauss as cg

# Lateral motion of a light aircraft in cruise; the derivatives are typical, not of one type.
A = [[-0.25, 0, -1, 0.18], [-16, -8.4, 2.2, 0], [4.5, -0.35, -0.76, 0], [0, 1, 0, 0]]
B = [[0, 0.07], [29, 2.5], [-0.22, -4.6], [0, 0]]
states = ["sideslip", "roll rate", "yaw rate", "roll"]
plant = cg.Plant(A, B, states=states, inputs=["aileron", "rudder"], tracked=["roll", "sideslip"])

poles = [-2 + 2j, -2 - 2j, -3, -9]  # the Dutch roll, and the two modes of rolling
free = np.nan
dutch_roll, rolling = [1, 0, free, 0], [0, free, free, 1]
shapes = np.transpose([dutch_roll, dutch_roll, rolling, rolling])

designs = {
    "default": cg.design(plant, poles),
    "eigenvectors": cg.design(plant, poles, eigenvectors=shapes),
    "decoupling": cg.design(plant, poles, objective="decoupling"),
}
for name, design in designs.items():
    slip = design.step_info(source="roll")[0][0]["Peak"]
    print(
        f"{name:>12}: sideslip {slip:.4f} for a roll of 1, disk margin {design.margins().disk:.2f}"
    )
print("Misfit of the eigenvectors:", designs["eigenvectors"].eigenvector_misfit.round(6))
cg.plot_comparison(designs, size=0.1).figure.savefig("aircraft.png")
