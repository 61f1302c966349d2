"""Damp the two slowest vibrations of a chain of 100 masses, and leave the other 98 alone."""

import numpy as np

import ctrlgauss as cg

masses = 100
stiffness = 100 * (2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1))
damping = 0.01 * stiffness + 0.01 * np.eye(masses)
A = np.block([[np.zeros((masses, masses)), np.eye(masses)], [-stiffness, -damping]])
B = np.eye(2 * masses)[:, [masses + 20, masses + 70]]  # forces on two of the masses

poles = [-0.3 + 0.3j, -0.3 - 0.3j, -0.4 + 0.6j, -0.4 - 0.6j]
design = cg.design(A, B, poles, keep=lambda mode: abs(mode) > 0.8)
print(f"Largest error over all {len(design.poles)} poles: {design.pole_error:.0e}")
print(f"Norm of the gain: {np.linalg.norm(design.K):.2f}")
design.plot_poles().figure.savefig("flexible_chain.png")
