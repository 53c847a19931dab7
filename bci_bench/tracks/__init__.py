"""Track files: their schema, the built-in ones, and published scores."""
