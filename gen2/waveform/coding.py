"""The line codes: PIE from the reader, FM0 and Miller from the tag.

A chip is half a subcarrier cycle, and level 0 is the tag's idle level. `m` is Query's code:
0 for FM0, and 1, 2, 3 for Miller 2, 4, 8.
"""

from typing import Any, Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gen2.bits import Bits

Array: TypeAlias = NDArray[Any]

DELIMITER_US: Final = 12.5
WIDEST_FRT: Final = 0.22  # the loosest tolerance of a tag's clock in Table 6-9
PILOT_BITS: Final = 12  # what TRext = 1 adds
_FM0_PREAMBLE = (1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1)
_MILLER_PREAMBLE = "010111"


def as_array(bits: Bits) -> Array:
    return np.frombuffer(bits.encode(), np.uint8) & 1


def as_bits(values: Array) -> Bits:
    return (values.astype(np.uint8) | ord("0")).tobytes().decode()


def chips_per_bit(m: int) -> int:
    return 2 << m


def chip_count(bit_count: int, m: int, pilot: bool) -> int:
    """Of a whole reply, with its preamble and its dummy bit."""
    return ((10 if m else 6) + PILOT_BITS * pilot + bit_count + 1) * chips_per_bit(m)


def reply_chips(bits: Bits, m: int, pilot: bool) -> Array:
    """Preamble, data and dummy bit."""
    if m == 0:
        data = as_array(bits + "1")
        flips = np.stack([np.ones_like(data), 1 - data], axis=1).ravel()
        head = np.array((1, 0) * PILOT_BITS * pilot + _FM0_PREAMBLE)
        return np.concatenate([head, 1 ^ np.cumsum(flips) & 1]).astype(np.int8)
    data = as_array(_MILLER_PREAMBLE + bits + "1")
    between_zeros = np.concatenate([[0], (1 - data[1:]) & (1 - data[:-1])])
    phase = np.cumsum(np.stack([between_zeros, data], axis=1).ravel()) & 1
    halves = np.concatenate([np.zeros(2 * (4 + PILOT_BITS * pilot), int), phase])
    chips: Array = (halves[:, None] ^ np.tile((1, 0), 1 << m - 1)).ravel().astype(np.int8)
    return chips


def preamble_chips(m: int) -> Array:
    """Without the extra pilot."""
    return reply_chips("", m, pilot=False)[: -chips_per_bit(m)]


def command_edges(
    bits: Bits, delimiter: float, tari: float, rtcal: float, trcal: float, pulse: float
) -> Array:
    """Falling and rising edges in turn, in µs from the first. `trcal` is 0 for a frame-sync."""
    head = [delimiter, tari, rtcal, trcal] if trcal else [delimiter, tari, rtcal]
    rises = np.cumsum(np.concatenate([head, np.where(as_array(bits), rtcal - tari, tari)]))
    edges = np.stack([rises - pulse, rises], axis=1).ravel()
    edges[0] = 0
    return edges
