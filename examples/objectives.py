"""With two inputs many gains place the same poles; the objective chooses among them."""

import ctrlgauss as cg

# Two unit masses joined by a spring, with a strong actuator on one and a weak one on the other.
A = [[0, 0, 1, 0], [0, 0, 0, 1], [-5, 5, -0.1, 0], [5, -5, 0, -0.1]]
B = [[0, 0], [0, 0], [1, 0], [0, 0.2]]
C = [[1, 0, 0, 0], [0, 1, 0, 0]]
poles = [-1 + 1j, -1 - 1j, -2 + 3j, -2 - 3j]

designs = {
    objective: cg.design(A, B, poles, C=C, objective=objective)
    for objective in ("balanced", "conditioning", "gain")
}
print(f"{'objective':14}{'sensitivity':>12}{'conditioning':>14}{'norm of K':>11}")
for objective, d in designs.items():
    print(f"{objective:14}{d.sensitivity:12.2f}{d.conditioning:14.2f}{(d.K**2).sum() ** 0.5:11.2f}")
cg.plot_comparison(designs).figure.savefig("objectives.png")
