"""From a log, or a measured frequency response, to a plant that knows how uncertain it is."""
