"""Samples from radios and oscilloscopes, and traces, decoded and held against the standard."""

from scenarios.captures.decoding import Decoded, decode_capture, decode_trace

__all__ = ["Decoded", "decode_capture", "decode_trace"]
