"""Random generators and the Montgomery-Rabin mathematics."""
