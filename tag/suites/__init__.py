"""The tag's half of each crypto suite."""
