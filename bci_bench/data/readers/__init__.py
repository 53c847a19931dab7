"""A reader for each format. `opening` chooses one; only `companions` is light to import."""
