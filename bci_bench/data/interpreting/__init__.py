"""What a file's channels and marks mean: which are EEG, and where the cues and gaps are."""
