"""Getting files whole from servers that may fail."""
