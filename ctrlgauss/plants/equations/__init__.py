"""From a machine's nonlinear equations to its operating point and its linear model."""
