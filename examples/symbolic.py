"""The cart-pole's gain as a formula in its masses, its length, gravity and a fourfold pole."""

import sympy

import ctrlgauss as cg

M, m, length, g, w = sympy.symbols("M m l g w")
A = [[0, 1, 0, 0], [0, 0, -m * g / M, 0], [0, 0, 0, 1], [0, 0, (M + m) * g / (M * length), 0]]
B = [0, 1 / M, 0, -1 / (M * length)]

design = cg.design(A, B, [-w] * 4)
for name, entry in zip(["position", "speed", "angle", "spin"], design.K, strict=True):
    print(f"{name:>8}: {entry}")
print("Valid while none of these is zero:", design.conditions)
