"""Playing a submission in its own process, and judging what it answers."""
