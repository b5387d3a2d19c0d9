"""LLRP 1.0.1 in front of the emulated air. Private: `scenarios.serving` is the way in."""
