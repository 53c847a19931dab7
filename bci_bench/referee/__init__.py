"""The passes that a submission is played, and the verdict on what it answers."""
