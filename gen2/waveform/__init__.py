"""Frames as samples, and samples as frames (6.3.1.2, 6.3.1.3)."""
