"""The attackers themselves. They may import `gen2` and `scenarios.attackers.api`, and no more."""
