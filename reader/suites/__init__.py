"""The reader's half of each crypto suite."""
