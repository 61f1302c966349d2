"""What feedback can do to a plant, in each arithmetic."""
