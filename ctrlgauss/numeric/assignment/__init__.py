"""Gains that give a floating-point pair the poles asked for."""
