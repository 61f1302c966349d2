"""The search for the fastest motion profile that keeps a machine within its limits."""
