"""Ways of scoring: what an answer means, what must be proved and kept of it, and its statistics."""
