"""What users give, checked: arguments, other libraries' systems, and requests."""
