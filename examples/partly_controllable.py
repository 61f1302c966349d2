"""Example 9 of the thesis: one mode cannot move, so only some polynomials can be reached."""

import sympy

import ctrlgauss as cg

A = sympy.Matrix([[-4, -4, -7, -4], [-3, -2, -4, -1], [6, 5, 10, 5], [-3, -1, -4, -2]])
b = sympy.Matrix([2, 2, -2, 1])
print(cg.achievable(A, b))

try:
    cg.place(A, b, [-2, -3, -4, -5])
except cg.UnachievableError as error:
    print(error)

design = cg.design(A, b, [-1, -2, -3, -4])
print(design)
design.plot_poles().figure.savefig("partly_controllable.png")
