"""A tag's clock, which is the spectral line that squaring its edges gives, and its chips."""

from typing import NamedTuple

import numpy as np

from gen2.waveform.carrier import CELLS, step_power
from gen2.waveform.coding import Array
from gen2.waveform.rows import filled_up, phasor, running_sum, smooth, sums_at, turns_of

_RANGE = 0.27  # the widest tolerance is 22%, a reply may drift 2.5%, and cells may be 1% off
_MEMORY = (32, 40, 56, 72)  # chips over which the phase is taken, for each encoding


class Chips(NamedTuple):
    """A row for each reply, filled up with zeros."""

    values: Array
    bounds: Array  # in cells
    counts: Array

    def rows(self, rows: slice) -> "Chips":
        return Chips(*(each[rows] for each in self))


def chips_in(cells: Array, m: int, detector: int, drifting: bool) -> Chips:
    """`detector` is the number of cells on either side that show an edge."""
    power = step_power(cells, detector)
    power -= power.mean(axis=1, keepdims=True)
    # The clock is a count of the tag's chips, at each nominal chip.
    clock, line = _steady_clock(power)
    if drifting:
        wander = _wander(line)
        clock, line = clock + wander, line * phasor(-wander)
    # The line's phase, followed through the reply, is what the count still misses.
    missed = turns_of(smooth(line, _MEMORY[m]))
    missed[:, 1:] -= np.rint(missed[:, 1:] - missed[:, :-1]).cumsum(axis=1)
    bounds, counts = _ticks(clock + missed)
    values = np.diff(sums_at(running_sum(cells), bounds))
    values *= (np.arange(values.shape[1]) < counts[:, None]) / np.maximum(np.diff(bounds), 1)
    return Chips(values, bounds, counts)


def _steady_clock(power: Array) -> tuple[Array, Array]:
    """By the strongest line near the nominal rate. With it comes that line, held still."""
    padded = filled_up(power, 2 * power.shape[1])
    rows, size = padded.shape
    low, high = int(size / CELLS * (1 - _RANGE)), int(size / CELLS * (1 + _RANGE))
    spectrum = np.fft.rfft(padded, norm="forward")[:, low:high]
    frequency = (low + np.abs(spectrum).argmax(axis=1, keepdims=True)) / size
    count = -(-power.shape[1] // CELLS)
    clock = frequency * np.arange(0, count * CELLS, CELLS)
    within = phasor(-frequency * np.arange(CELLS)).view(np.float32).reshape(rows, CELLS, 2)
    sums = padded[:, : count * CELLS].reshape(rows, count, CELLS) @ within
    return clock, sums.view(np.complex64)[:, :, 0] * phasor(-clock)


def _wander(line: Array) -> Array:
    """What to add to a steady count, to follow a line that moves by up to 2.5%."""
    lag = 12
    line = smooth(line.astype(complex), lag)
    speeds = turns_of(smooth(line[:, lag:] * line[:, :-lag].conj(), 96)) / lag
    wander: Array = np.pad(speeds, ((0, 0), (lag // 2, lag // 2)), "edge").cumsum(axis=1)
    return wander


def _ticks(clock: Array) -> tuple[Array, Array]:
    """The cells at which each count is whole, and how many chips lie between those."""
    first = np.ceil(clock[:, :1])
    counts = (np.ceil(clock[:, -1:]) - first - 1).astype(int)
    ticks = first + np.minimum(np.arange(counts.max() + 1), counts)
    cells = np.arange(clock.shape[1]) * float(CELLS)
    bounds = [np.interp(each, own, cells) for each, own in zip(ticks, clock, strict=True)]
    return np.array(bounds), counts[:, 0]
