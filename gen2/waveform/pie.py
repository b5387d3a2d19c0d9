"""Finding the reader's commands in an envelope. Positions and lengths are in samples."""

from collections.abc import Iterator
from math import inf
from operator import sub
from typing import NamedTuple

import numpy as np

from gen2.bits import Bits
from gen2.waveform.coding import Array

# In µs. The limits are well outside the standard's, so that a faulty reader is still read.
_SMOOTHING = 1.2
_BLOCK = 40
_TARI = (3, 60)
_SHORTEST_BREAK = 6  # a dip this long is the reader's doing, not noise
_LONGEST_SYMBOL = 250

_WEAKEST = 0.03  # of a carrier, against the one before it: readers hop, and switch antennas


class Dips(NamedTuple):
    """Where the envelope is under half the carrier."""

    falls: Array
    rises: Array
    levels: Array  # of the carrier around each


class Pulses(NamedTuple):
    """A run of dips. Without `tari` it has no frame-sync; without `bits` it is no clean PIE."""

    start: float
    end: float
    dips: int
    level: float
    delimiter: float = 0
    tari: float = 0
    rtcal: float = 0
    trcal: float = 0
    width: float = 0
    bits: Bits | None = None
    alone: bool = False  # no other dip is near, as there would be in noise


def _around(values: Array, reach: int, combine: np.ufunc = np.add) -> Array:
    """Each value combined with `reach` more on either side. Where they run out, with itself."""
    total = values.copy()
    for shift in range(1, reach + 1):
        head, tail = slice(shift), slice(-shift, None)
        combine(total[shift:], values[:-shift], out=total[shift:])
        combine(total[:-shift], values[shift:], out=total[:-shift])
        total[head] = combine(total[head], values[head])
        total[tail] = combine(total[tail], values[tail])
    return total


def _mean_where(blocks: Array, chosen: Array) -> Array:
    """For each block and its neighbours, the mean of the chosen samples."""
    weights = chosen.astype(np.float32)
    total, count = np.einsum("ij,ij->i", blocks, weights), np.einsum("ij->i", weights)
    mean: Array = _around(total, 2) / np.maximum(_around(count, 2), 1)
    return mean


def find_dips(samples: Array, per_us: float, known_level: float) -> Dips:
    """`known_level` is the carrier's at an earlier command, or 0."""
    reach = int(_SMOOTHING * per_us / 2)
    envelope = _around(samples, reach)
    if np.iscomplexobj(samples):
        envelope = np.abs(envelope)
    envelope *= 1 / (2 * reach + 1)
    size = max(8, round(_BLOCK * per_us))
    blocks = np.pad(envelope, (0, -len(envelope) % size), "edge").reshape(-1, size)
    peaks = np.maximum.reduceat(envelope, np.arange(0, len(envelope), size))
    peak = _around(peaks, 1, np.maximum)[:, None]
    level = _mean_where(blocks, blocks > 0.6 * peak)
    floor = _mean_where(blocks, blocks < 0.2 * peak)
    # While the carrier is off, its noise must not pass for a weak carrier.
    level = np.maximum(level, _WEAKEST * (known_level or np.quantile(level, 0.9)))
    half, margin = (level + floor) / 2, (level - floor) / 8
    blocks -= half[:, None].astype(np.float32)
    excess = blocks.ravel()[: len(envelope)]
    below = excess < 0
    below[0] = below[-1] = False
    before = np.flatnonzero(below[1:] != below[:-1])
    if not len(before):
        return Dips(*np.empty((3, 0)))
    distance = np.abs(excess, out=excess)
    left, right = distance[before], distance[before + 1]
    times = before + left / np.maximum(left + right, 1e-30)
    # Hysteresis: only a stretch that gets well clear of the threshold changes the state.
    clear = np.maximum.reduceat(distance, before + 1) > margin[before // size]
    clear[-1] = True
    stretches = np.flatnonzero(clear)
    changes = stretches[np.diff(stretches & 1, prepend=1) != 0]
    return Dips(times[changes[::2]], times[changes[1::2]], level[before[changes[::2]] // size])


def _frame_syncs(dips: Dips, per_us: float) -> Array:
    """Whether each dip is a delimiter, by the data-0 and the RTcal that follow it."""
    found = np.zeros(len(dips.falls), bool)
    if len(found) < 3:
        return found
    widths, steps = dips.rises - dips.falls, np.diff(dips.rises)
    delimiter, tari, rtcal = widths[:-2], steps[:-1], steps[1:]
    quiet = (dips.falls - np.concatenate([[-np.inf], dips.rises[:-1]]))[:-2]
    found[:-2] = (
        (tari > _TARI[0] * per_us)
        & (tari < _TARI[1] * per_us)
        & (rtcal > 2.2 * tari)
        & (rtcal < 3.5 * tari)
        & (delimiter > 0.3 * tari)
        & (delimiter < 5 * tari)
        & (widths[1:-1] < 0.75 * tari)
        & (np.abs(widths[1:-1] - widths[2:]) < 0.2 * tari)
        & (quiet > tari)
    )
    return found


def _command(falls: list[float], rises: list[float], first: int, level: float) -> Pulses:
    tari, rtcal = rises[first + 1] - rises[first], rises[first + 2] - rises[first + 1]
    width, at, trcal = rises[first + 2] - falls[first + 2], first + 3, 0.0
    if at < len(rises) and 0.9 * rtcal < rises[at] - rises[at - 1] < 4 * rtcal:
        trcal, at = rises[at] - rises[at - 1], at + 1
    data = at
    while at < len(rises) and falls[at] - rises[at - 1] < rtcal:
        at += 1
    lengths = list(map(sub, rises[data:at], rises[data - 1 : at]))
    widths = sorted(map(sub, rises[data:at], falls[data:at]))
    pivot, spread, bits = rtcal / 2, rtcal / 2 - tari, None
    margins = [abs(each - pivot) for each in lengths]
    even = widths and max(width - widths[0], widths[-1] - width) < 0.25 * tari
    # At a low rate, whole samples can put a symbol on the wrong side of the pivot.
    least = max(0.25 * spread, 2 - spread)
    if even and min(margins) > least and max(margins) < spread + 0.3 * tari:
        bits = "".join(["1" if each > pivot else "0" for each in lengths])
        tari = pivot - (spread + sum(margins)) / (1 + len(bits))  # every symbol helps to measure it
        width = widths[len(widths) // 2]
    head = (falls[first], rises[at - 1], at - first, level, rises[first] - falls[first])
    before = falls[first] - rises[first - 1] if first else inf
    after = falls[at] - rises[at - 1] if at < len(falls) else inf
    return Pulses(*head, tari, rtcal, trcal, width, bits, min(before, after) > 1.5 * rtcal)


def find_pulses(dips: Dips, per_us: float, after: float) -> Iterator[Pulses]:
    """Commands, and other breaks in the carrier, in order."""
    syncs = _frame_syncs(dips, per_us)
    starts = syncs | (dips.rises - dips.falls > _SHORTEST_BREAK * per_us)
    falls, rises, free = dips.falls.tolist(), dips.rises.tolist(), 0
    for first in np.flatnonzero(starts & (dips.falls >= after)).tolist():
        if first < free:
            continue
        level = float(dips.levels[first])
        if syncs[first]:
            pulses = _command(falls, rises, first, level)
        else:
            at = first + 1
            while at < len(falls) and not syncs[at]:
                if falls[at] - rises[at - 1] > _LONGEST_SYMBOL * per_us:
                    break
                at += 1
            level = float(np.median(dips.levels[first:at]))
            pulses = Pulses(falls[first], rises[at - 1], at - first, level)
        free = first + pulses.dips
        yield pulses
