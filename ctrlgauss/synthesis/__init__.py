"""The public ways to a Design."""
