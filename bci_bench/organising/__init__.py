"""What only the organiser of a contest needs."""
