"""A results folder: which records it holds for a track, whether they stand, and their board."""
