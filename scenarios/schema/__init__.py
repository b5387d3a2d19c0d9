"""The scenario file, section by section."""
