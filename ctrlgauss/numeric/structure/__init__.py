"""What the inputs of a floating-point pair (A, B) reach."""
