"""Drawing. Each function here takes an empty figure and plain data."""
