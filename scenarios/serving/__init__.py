"""A scenario's tags behind an LLRP reader."""

from scenarios.serving.virtual import VirtualReader

__all__ = ["VirtualReader"]
