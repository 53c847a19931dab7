"""Sources of recordings, the one form that they are prepared into, and its splits."""
