"""The pages of the site, and the figures that each shows."""
