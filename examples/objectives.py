"""With two inputs many gains place the same poles; the objective chooses among them."""

import ctrlgauss as cg

# Two unit masses joined by a spring, with a strong actuator on one and a weak one on the other.
A = [[0, 0, 1, 0], [0, 0, 0, 1], [-5, 5, -0.1, 0], [5, -5, 0, -0.1]]
B = [[0, 0], [0, 0], [1, 0], [0, 0.2]]
C = [[1, 0, 0, 0], [0, 1, 0, 0]]
poles = [-1 + 1j, -1 - 1j, -2 + 3j, -2 - 3j]

objectives = ("robust", "margins", "decoupling", "balanced", "conditioning", "gain")
designs = {name: cg.design(A, B, poles, C=C, objective=name) for name in objectives}
print(f"{'objective':14}{'peak':>7}{'disk':>7}{'sensitivity':>13}{'effort':>8}")
for name, d in designs.items():
    margins, effort = d.margins(), d.peak_effort().max()
    print(f"{name:14}{margins.peak:7.2f}{margins.disk:7.2f}{d.sensitivity:13.2f}{effort:8.1f}")
shown = {name: designs[name] for name in ("robust", "decoupling", "gain")}
cg.plot_comparison(shown).figure.savefig("objectives.png")
