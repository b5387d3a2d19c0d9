"""Keys, certificates and credentials: making them, storing them, and finding them for a run."""
