"""A track's rows, ranks, statistics and warnings, as numbers."""
