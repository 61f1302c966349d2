"""The one place where what users pass becomes a checked Plant, Model and Target."""
