"""Results and traces for people to read."""
