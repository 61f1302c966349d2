"""A `Plant` holds a `Description`, as it was given; gains are designed for the `Model` of that."""
