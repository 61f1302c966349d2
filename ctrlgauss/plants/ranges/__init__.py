"""Parameters and variants, and the plant at each point of their range."""
