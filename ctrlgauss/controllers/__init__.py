"""A Controller is a list of blocks. Each writes its arithmetic once, on signals with names."""
