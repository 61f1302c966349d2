"""A Controller, and the Loop that it makes with any plant: margins, responses and simulation."""
