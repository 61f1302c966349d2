"""Thesis 4.3 in exact arithmetic, on ctrlgauss.linalg. It makes no checks of user input."""
