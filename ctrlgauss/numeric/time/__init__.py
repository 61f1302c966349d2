"""Time responses and their figures."""
