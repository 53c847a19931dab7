"""Spectra, ERD and r-squared of training data, as numbers."""
