"""Frequency responses, and the stability margins that are read from them."""
