"""Floating-point analysis and placement: arrays in, arrays out, and no checks of user input."""
