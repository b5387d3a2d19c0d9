"""Reading FM0 and Miller out of the carrier between two commands.

Every decision is a difference of chips, so the carrier's leakage drops out. The tag's clock is the
spectral line that squaring its edges gives, and its phase and size come from its preamble.
"""

from collections.abc import Iterator
from functools import cache
from typing import Final, NamedTuple

import numpy as np

from gen2.bits import Bits
from gen2.waveform.coding import PILOT_BITS, Array, as_bits, chips_per_bit, preamble_chips

CELLS: Final = 4  # to a nominal chip
_CLOCK_RANGE = 0.27  # the widest tolerance is 22%, and a reply may drift 2.5% more
# In cells, for each encoding. A wide detector lets in less noise, but blurs a fast clock.
_DETECTORS = ((3, 2), (3, 2), (4, 3), (4, 3))
_STEADY = 256  # chips; in fewer, a clock cannot drift out of reach
_SHORTEST = 14  # bit times; a whole reply has 23 or more
_DOUBT = 1e-3  # the chance of a wrong bit that a reply without a CRC may have


class Reading(NamedTuple):
    """A reply's bits, before anything is known of what they should be."""

    start: float  # in cells
    ends: Array  # of the dummy bit, for 0, 1, 2... data bits
    bits: Bits  # the dummy bit and whatever follows may be among them
    length: int  # of data bits, by where the signal ends; FM0 may have one fewer
    doubts: Array  # the chance of an error, for 0, 1, 2... data bits
    m: int
    pilot: bool
    crisp: bool  # its preamble fits closely

    def plausible(self, count: int) -> bool:
        """Whether a CRC that checks is likelier to be right than lucky."""
        return bool(self.doubts[count] < 2)

    def sure(self, count: int) -> bool:
        return bool(self.doubts[count] < _DOUBT)


def _smooth(values: Array, width: int) -> Array:
    """The mean around each place, or of the nearest whole window. `width` is even."""
    half = min(width, len(values)) // 2
    total = _running_sum(values)
    means = np.empty(len(values), total.dtype)
    inner = means[half - 1 : -half]
    np.subtract(total[2 * half :], total[: -2 * half], out=inner)
    inner *= 0.5 / half
    means[: half - 1], means[-half:] = inner[0], inner[-1]
    return means


def _running_sum(values: Array) -> Array:
    total = np.zeros(len(values) + 1, complex if values.dtype.kind == "c" else float)
    np.add.accumulate(values, out=total[1:], dtype=total.dtype)
    return total


def _sum_at(total: Array, places: Array) -> Array:
    whole = np.minimum(places.astype(np.intp), len(total) - 2)
    low = total[whole]
    between: Array = low + (total[whole + 1] - low) * (places - whole)
    return between


def _step_power(total: Array, width: int) -> Array:
    """At each place, that of the step between the means of `width` cells on either side."""
    steps = (total[2 * width :] - 2 * total[width:-width] + total[: -2 * width]) / width
    power = np.zeros(len(total))
    power[width:-width] = np.abs(steps) ** 2
    return power


class Stretch:
    """Unmodulated carrier with whatever tags did to it, resampled to `CELLS` cells a chip."""

    def __init__(self, samples: Array, chip: float) -> None:
        self.step = chip / CELLS  # samples a cell
        places = np.arange(int(len(samples) / self.step) + 1) * self.step
        sums = _sum_at(_running_sum(samples), places)
        cells = (sums[1:] - sums[:-1]) / self.step
        if cells.dtype.kind == "c":
            cells = _hold_still(cells)
        mean = cells.sum() / len(cells)
        self._mean, self.level = mean, float(abs(mean))
        self._total = _running_sum(cells - mean)
        self.power = _step_power(self._total, CELLS)

    def bursts(self, noise: float, m: int) -> Iterator[tuple[int, int]]:
        """The spans that are busier than the noise for long enough to be a reply."""
        window = CELLS * (16, 24, 32, 48)[m]
        busy = _smooth(self.power, window)
        above = np.zeros(len(busy) + 2, bool)
        above[1:-1] = busy > max((2, 1.7, 1.5, 1.4)[m] * noise, 0.02 * busy.max())
        changes = (above[1:] != above[:-1]).nonzero()[0].tolist()
        spans: list[list[int]] = []
        for start, end in zip(changes[::2], changes[1::2], strict=True):
            if spans and start - spans[-1][1] < window:
                spans[-1][1] = end
            else:
                spans.append([start, end])
        for start, end in spans:
            if end - start >= shortest(m) or end == len(busy):
                yield start, end

    def fades(self, start: int, end: int) -> bool:
        """Whether the carrier itself rises or falls between these cells."""
        total, width = self._total, 8 * CELLS
        first = abs(self._mean + (total[start + width] - total[start]) / width)
        last = abs(self._mean + (total[end - 1] - total[end - 1 - width]) / width)
        return bool(min(first, last) < 0.6 * max(first, last))

    def clockings(self, start: int, end: int, m: int) -> Iterator[tuple[Array, Array]]:
        """The chips' boundaries, in cells, and their values, by one edge detector and another."""
        for width in _DETECTORS[m]:
            power = _step_power(self._total[start:end], width)
            power -= power.sum() / len(power)
            turns = _steady_clock(power)
            yield self._chips(start, power, turns, m)
            if len(power) > _STEADY * CELLS:
                yield self._chips(start, power, _drifting_clock(power, turns), m)

    def _chips(self, start: int, power: Array, turns: Array, m: int) -> tuple[Array, Array]:
        # The line's phase, followed through the reply, is what `turns` misses of the tag's clock.
        line = _smooth(power * _phasor(-2 * np.pi * turns), CELLS * (32, 40, 56, 72)[m])
        drift = np.angle(line[::CELLS]) / (2 * np.pi)
        drift[1:] -= np.rint(drift[1:] - drift[:-1]).cumsum()
        clock = turns[::CELLS] + drift
        ticks = np.arange(np.ceil(clock[0]), clock[-1])
        bounds = start + np.interp(ticks, clock, np.arange(0, len(power), CELLS))
        sums = _sum_at(self._total, bounds)
        return bounds, (sums[1:] - sums[:-1]) / np.maximum(bounds[1:] - bounds[:-1], 1)


def _steady_clock(power: Array) -> Array:
    """The count of chips at each cell, by the strongest line near the nominal chip rate."""
    size = 1 << (2 * len(power)).bit_length()
    low, high = int(size / CELLS * (1 - _CLOCK_RANGE)), int(size / CELLS * (1 + _CLOCK_RANGE))
    frequency = (low + int(np.abs(np.fft.rfft(power, size)[low:high]).argmax())) / size
    return frequency * np.arange(len(power))


def _drifting_clock(power: Array, turns: Array) -> Array:
    """The count again, following a line that wanders by up to 2.5%."""
    lag = 12 * CELLS
    line = _smooth(power * _phasor(-2 * np.pi * turns), lag)
    speeds = np.angle(_smooth(line[lag:] * line[:-lag].conj(), 96 * CELLS)) / (2 * np.pi * lag)
    followed: Array = turns + np.pad(speeds, lag // 2, "edge").cumsum()
    return followed


def shortest(m: int) -> int:
    return _SHORTEST * chips_per_bit(m) * CELLS


def _phasor(angles: Array) -> Array:
    single = (angles - 2 * np.pi * np.rint(angles / (2 * np.pi))).astype(np.float32)
    phasor = np.empty(len(angles), np.complex64)
    phasor.real, phasor.imag = np.cos(single), np.sin(single)
    return phasor


def _hold_still(cells: Array) -> Array:
    """Takes out the carrier's turning, which a receiver with an oscillator of its own sees."""
    lag = 8 * CELLS
    turn = float(np.angle(np.vdot(cells[:-1], cells[1:])))
    if len(cells) > 2 * lag:
        turn += np.angle(np.vdot(cells[:-lag], cells[lag:]) * np.exp(-1j * turn * lag)) / lag
    if abs(turn) * lag > 0.1:
        cells = cells * _phasor(-turn * np.arange(len(cells)))
    carrier = _smooth(cells, 48 * CELLS)
    still: Array = cells * (carrier.conj() / (np.abs(carrier) + 1e-30))
    return still


@cache
def _template(m: int) -> Array:
    return 2.0 * preamble_chips(m) - 1


@cache
def _subcarrier(count: int) -> Array:
    return 1.0 - 2 * (np.arange(count) & 1)


def readings(stretch: Stretch, start: int, end: int, m: int) -> Iterator[Reading]:
    """Ways to read the first reply between two cells, the likeliest first."""
    for bounds, chips in stretch.clockings(start, end, m):
        for reading in _after_preambles(bounds, chips, m):
            yield reading
            if reading.crisp and end - start <= _STEADY * CELLS and reading.length < 32:
                return  # the clock and the start are right, so a collision need not be tried again


def _after_preambles(bounds: Array, chips: Array, m: int) -> Iterator[Reading]:
    """What follows each likely preamble near the start, the likeliest first."""
    template, per_bit = _template(m), chips_per_bit(m)
    if len(chips) < len(template) + 4 * per_bit:
        return
    head = chips[: len(template) + (PILOT_BITS + 4) * per_bit + 80]
    gains = np.correlate(head, template) / len(template)
    sizes = np.abs(gains)
    likeliest = (-sizes).argsort()[:3].tolist()
    for at in likeliest:
        if sizes[at] <= 0.8 * sizes[likeliest[0]]:
            return
        # Scaled so that the tag's two levels are 2 apart, on the real axis.
        if reading := _read(bounds, chips / gains[at], at, m):
            yield reading


def _read(bounds: Array, chips: Array, at: int, m: int) -> Reading | None:
    template, per_bit = _template(m), chips_per_bit(m)
    data = at + len(template)
    if m:  # the subcarrier's sign in each half bit
        half = per_bit // 2
        body = chips[at : at + (len(chips) - at) // per_bit * per_bit]
        soft = body.reshape(-1, half) @ _subcarrier(half) / half
        known, per_symbol = template[::half], 2
    else:  # the step at each bit's start; the preamble's violation has none
        soft = (chips[at + 2 :: 2] - chips[at + 1 : -1 : 2]) / 2
        known, per_symbol = (template[2::2] - template[1:-1:2]) / 2, 1
    across, soft = soft.imag, soft.real
    errors, soft = soft[: len(known)] - known, soft[len(known) :]
    misfit = float(errors @ errors)
    if len(soft) < 4 or misfit > 0.25 * len(known):
        return None
    sizes = np.abs(soft)
    evidence = (sizes - 0.5).cumsum()
    lost = (np.maximum.accumulate(evidence) - evidence > 1.2).nonzero()[0]
    length = int(evidence[: lost[0] if len(lost) else None].argmax()) + 1
    signs = soft > 0
    if m:
        ones = signs[::2] != signs[1::2]
        count = (length + 1) // 2 - 1
    else:
        ones = np.append(signs[:-1] != signs[1:], True)
        count = length - 1
    errors = sizes[:length] - 1
    # Off the tag's own axis lie noise and other tags, which may show nowhere else.
    across = across[: len(known) + length]
    # A margin on the variance, since a short reply gives a rough estimate of it.
    variance = 1.3 * max(errors @ errors + misfit, across @ across) / len(across) + 1e-4
    chances = np.exp(-np.minimum(2 * sizes / variance, 50))
    if m:  # Miller flips between two bits only if both are 0
        flipped = signs[1:-1:2] != signs[2::2]
        broken = flipped != ~(ones[:-1] | ones[1:])
        chances[2::2] += broken
    lead = PILOT_BITS * per_bit
    pilot = at >= lead and chips[at - lead : at].real @ _subcarrier(lead) > lead / 2
    ends = bounds[np.minimum(data + per_bit * np.arange(1, len(ones) + 1), len(bounds) - 1)]
    doubts = chances.cumsum()[per_symbol - 1 :: per_symbol]
    start = float(bounds[at - lead if pilot else at])
    return Reading(
        start, ends, as_bits(ones), count, doubts, m, bool(pilot), misfit < 0.03 * len(known)
    )
