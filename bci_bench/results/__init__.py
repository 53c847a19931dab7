"""Stored results: what one submission did on one subject, and how to make it again."""
