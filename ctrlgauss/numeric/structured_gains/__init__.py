"""Gains that act on a few signals, or have zeros: u = -F(Cx + Du), with F free in some entries."""
