"""Goals, controller structures, the search for gains, and the search of a range for its worst."""
