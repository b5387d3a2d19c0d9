"""Tags' random number generators, and the tests that judge them."""
