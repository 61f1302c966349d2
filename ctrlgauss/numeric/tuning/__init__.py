"""The search for a gain that meets specifications. Its figures are sampled, so they only guide."""
