"""An envelope from an instrument: many detectors are negative, and a probe adds an offset."""

from collections.abc import Iterable, Iterator

import numpy as np

from gen2.frames.codec import try_command
from gen2.waveform.coding import Array
from gen2.waveform.pie import find_dips, find_pulses

_TRIAL = 1 << 18  # samples


def upright(pieces: Iterable[Array], per_us: float) -> Iterator[Array]:
    """The pieces with the carrier above zero. The first commands show how to get that."""
    coming = iter(pieces)
    held: list[Array] = []
    for piece in coming:
        if np.iscomplexobj(piece):
            yield piece
            continue
        held.append(piece)
        if sum(map(len, held)) >= _TRIAL:
            samples, held = np.concatenate(held), []
            sign, offset, commands = _choose(samples, per_us)
            yield samples * sign + offset
            if commands:
                yield from (each * sign + offset for each in coming)
    if sum(map(len, held)):
        samples = np.concatenate(held)
        sign, offset, _ = _choose(samples, per_us)
        yield samples * sign + offset


def _choose(samples: Array, per_us: float) -> tuple[int, float, int]:
    """The sign and the offset under which the most commands are read, and how many that is."""
    # A single delimiter is enough to show the floor, and a spike is not.
    rank = min(int(5 * per_us), len(samples) // 2)
    low, high = np.partition(samples, (rank, -1 - rank))[[rank, -1 - rank]].tolist()
    ways = [(1, -low), (-1, high)]
    if abs(low) < 0.25 * high:
        ways.insert(0, (1, 0.0))
    elif abs(high) < -0.25 * low:
        ways.insert(0, (-1, 0.0))
    tried = [(sign, offset, _commands(samples * sign + offset, per_us)) for sign, offset in ways]
    return max(tried, key=lambda each: each[2])


def _commands(samples: Array, per_us: float) -> int:
    found = find_pulses(find_dips(samples, per_us, 0), per_us, 0)
    return sum(try_command(each.bits or "") is not None for each in found)
