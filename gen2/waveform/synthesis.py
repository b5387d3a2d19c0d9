"""Complex baseband samples of a carrier, its commands and the tags' backscatter."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np

from gen2.air.link import ENCODINGS
from gen2.waveform.coding import DELIMITER_US, Array, command_edges, reply_chips
from gen2.waveform.heard import Heard

PIECE: Final = 1 << 18
TAIL_US: Final = 500
CARRIER: Final = 0.7  # leaves room for backscatter and noise in an integer format
DEPTH: Final = 0.9
BACKSCATTER: Final = 0.1  # the step between a tag's two levels, as a part of the carrier


class Burst(NamedTuple):
    """One frame as a signal that is on from each even edge to the next. Times are µs."""

    start: float
    end: float
    edges: Array  # from `start`
    gain: complex  # what it adds to a carrier of 1 while it is on


def edges_of(frame: Heard) -> Array:
    """A command's falling and rising edges in turn, or a reply's, in µs from its start."""
    measured, length = frame.measured, frame.end - frame.start
    if frame.from_reader:
        tari, delimiter = measured["tari_us"], measured.get("delimiter_us", DELIMITER_US)
        calibration = measured["rtcal_us"], measured.get("trcal_us", 0)
        pulse = measured.get("pw_us", tari / 2)
        edges = command_edges(frame.bits, delimiter, tari, *calibration, pulse)
        span = edges[-1]  # measured lengths do not add up exactly
    else:
        chips = reply_chips(frame.bits, ENCODINGS.index(measured["encoding"]), measured["pilot"])
        edges, span = np.flatnonzero(np.diff(chips, prepend=0, append=0)), len(chips)
    return edges * float(length / span)


def with_clock_error(frames: Iterable[Heard], error: float) -> Iterator[Heard]:
    """The frames if the tags' clocks were fast by this part. The reader's intervals are kept."""
    shift = next_shift = quiet_from = rtcal = 0.0
    for frame in frames:
        start, end = frame.start, frame.end
        if frame.from_reader:
            rtcal = frame.measured["rtcal_us"]
        if start >= quiet_from:  # frames that overlap move together
            shift, gap = next_shift, start - quiet_from
            if not frame.from_reader and gap < 1.5 * max(rtcal, 1e4 / frame.measured["blf_khz"]):
                shift -= gap * error  # the tag counts T1 too
        length = (end - start) / (1 if frame.from_reader else 1 + error)
        if end > quiet_from:
            quiet_from, next_shift = end, start + shift + length - end
        yield replace(frame, start=start + shift, end=start + shift + length)


def burst_of(frame: Heard, phase: float) -> Burst:
    """`phase` is that of a tag's backscatter against the carrier, in radians."""
    gain = -DEPTH if frame.from_reader else BACKSCATTER * np.exp(1j * phase)
    return Burst(frame.start, frame.end, edges_of(frame), complex(gain))


def _coverage(edges: Array, times: Array) -> Array:
    """How much of each sample is on. Averaging keeps the edges' times to less than a sample."""
    widths = np.diff(edges, prepend=edges[0])
    widths[::2] = 0
    covered: Array = np.interp(times, edges, np.cumsum(widths))
    return np.diff(covered)


def synthesize(
    bursts: Iterable[Burst], rate: float, snr_db: float | None = None, seed: int = 0
) -> Iterator[Array]:
    """Pieces of samples, from time 0 to a little after the last burst. Bursts come in order.

    `snr_db` is the power of the backscatter's step over the noise power of one sample.
    """
    per_us, random = rate / 1e6, np.random.default_rng(seed)
    coming = iter(bursts)
    following = next(coming, None)
    active: list[Burst] = []
    first, last = 0, 0
    while following or first < last:
        while following and following.start * per_us < first + PIECE:
            active.append(following)
            last = max(last, int((following.end + TAIL_US) * per_us) + 2)
            following = next(coming, None)
        count = PIECE if following else min(PIECE, last - first)
        piece = np.ones(count, np.complex64)
        for burst in active:
            low = max(0, int(burst.start * per_us) - first)
            high = min(count, int(burst.end * per_us) + 2 - first)
            if low < high and len(burst.edges):
                # Sample n is the mean around time n / rate.
                times = np.arange(low, high + 1) + (first - 0.5 - burst.start * per_us)
                piece[low:high] += burst.gain * _coverage(burst.edges * per_us, times)
        first += count
        active = [burst for burst in active if burst.end * per_us + 2 > first]
        if snr_db is not None:
            noise = random.standard_normal(2 * count, np.float32).view(np.complex64)
            piece += noise * (BACKSCATTER * 10 ** (-snr_db / 20) / 2**0.5)
        yield piece * CARRIER
