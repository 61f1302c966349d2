"""The linear Loop that a Controller makes with any plant: its margins and responses."""
