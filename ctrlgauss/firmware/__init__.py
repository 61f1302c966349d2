"""The step function with its limits, in Python and in C."""
