"""The sampled plant, at its samples and between them."""
