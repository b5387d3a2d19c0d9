"""A tag that lives on what it harvests: its supply, its capacitor, and their presets."""
