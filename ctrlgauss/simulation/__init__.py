"""The one simulator: it flies a Program on a machine."""
