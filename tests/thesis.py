"""The plants of the thesis's examples 9 and 10."""

from sympy import Matrix

A9 = Matrix([[-4, -4, -7, -4], [-3, -2, -4, -1], [6, 5, 10, 5], [-3, -1, -4, -2]])
B9 = Matrix([2, 2, -2, 1])
K9 = Matrix([[538, 554, 776, -380]]) / 21
A10 = Matrix([[0, 0, 2], [1, 0, 1], [0, 1, -2]])
B10 = Matrix([[0, -1], [2, 0], [1, 1]])
