"""Sets of poles, their polynomials, and the true ones of a stored loop."""
