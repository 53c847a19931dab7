"""Describing a file that has no track yet, and guessing one for it."""
