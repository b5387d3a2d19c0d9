"""The carrier between two commands, and where in it a tag is busy.

Tags are seen by the steps that they make, so the carrier's leakage drops out.
"""

from collections.abc import Iterator, Sequence
from math import exp, log
from typing import Final

import numpy as np

from gen2.waveform.coding import Array, chips_per_bit
from gen2.waveform.rows import phasor, running_sum, smooth, sums_at, turns_of

CELLS: Final = 4  # to a nominal chip
_SHORTEST = 14  # bit times; a whole reply has 23 or more
_ALIKE = 0.02  # lengths this close get one count of cells, which the search for the clock allows
_WINDOWS = (16, 24, 32, 48)  # chips, for each encoding


def shortest(m: int) -> int:
    return _SHORTEST * chips_per_bit(m) * CELLS


def cell_count(chips: float) -> int:
    """For a stretch of so many nominal chips. It is rounded, so that like stretches are equal."""
    return round(exp(round(log(chips * CELLS) / _ALIKE) * _ALIKE))


class Stretches:
    """Rows of unmodulated carrier with whatever tags did to it, each resampled to `count` cells."""

    def __init__(self, samples: Sequence[Array], count: int) -> None:
        self.steps = [len(each) / count for each in samples]  # samples a cell
        steps = np.array(self.steps)[:, None]
        total = sums_at(running_sum(_stacked(samples)), np.arange(count + 1.0) * steps)
        total *= 1 / steps
        cells = np.diff(total).astype(samples[0].dtype)
        if cells.dtype.kind == "c":
            cells = _hold_still(cells, total)
        self.means = cells.mean(axis=1)
        self.cells = cells - self.means[:, None]
        self.power = step_power(self.cells, CELLS)
        self.opening_power: list[float] = self.power[:, CELLS : 8 * CELLS].mean(axis=1).tolist()
        self._busy: dict[int, tuple[Array, list[float]]] = {}

    def bursts(self, row: int, noise: float, m: int) -> Iterator[tuple[int, int]]:
        """The spans that are busier than the noise for long enough to be a reply."""
        if m not in self._busy:
            size = self.power.shape[1] // CELLS * CELLS
            chips = sum(self.power[:, cell:size:CELLS] for cell in range(CELLS))
            busy = smooth(np.divide(chips, CELLS), _WINDOWS[m])
            self._busy[m] = busy, busy.max(axis=1).tolist()
        busy, peaks = self._busy[m]
        above = np.zeros(busy.shape[1] + 2, bool)
        above[1:-1] = busy[row] > max((2, 1.7, 1.5, 1.4)[m] * noise, 0.02 * peaks[row])
        changes = (above[1:] != above[:-1]).nonzero()[0].tolist()
        spans: list[list[int]] = []
        for start, end in zip(changes[::2], changes[1::2], strict=True):
            if spans and start - spans[-1][1] < _WINDOWS[m]:
                spans[-1][1] = end
            else:
                spans.append([start, end])
        for start, end in spans:
            if end == busy.shape[1]:
                yield start * CELLS, self.power.shape[1]
            elif (end - start) * CELLS >= shortest(m):
                yield start * CELLS, end * CELLS

    def fades(self, row: int, start: int, end: int) -> bool:
        """Whether the carrier itself rises or falls between these cells."""
        cells, width = self.cells[row, start : end - 1], 8 * CELLS
        level = width * self.means[row]
        first, last = abs(level + cells[:width].sum()), abs(level + cells[-width:].sum())
        return bool(min(first, last) < 0.6 * max(first, last))


def step_power(cells: Array, width: int) -> Array:
    """At each cell's start, that of the step between the means of `width` cells on either side."""
    size = cells.shape[1]
    # The rows are run together, which is quicker, and the steps across their ends are dropped.
    joined = cells.ravel()
    changes = joined[width:] - joined[:-width]
    steps = changes[width - 1 :].copy()
    for shift in range(1, width):
        steps += changes[shift - 1 : shift - width]
    power = np.empty(cells.shape, np.float32)
    np.abs(steps, out=power.ravel()[width : len(steps) + width])
    power[:, :width] = power[:, size - width + 1 :] = 0
    power *= power
    power *= 1 / width**2
    return power


def _stacked(samples: Sequence[Array]) -> Array:
    rows = np.zeros((len(samples), max(map(len, samples))), np.result_type(samples[0], float))
    for row, each in zip(rows, samples, strict=True):
        row[: len(each)] = each
    return rows


def _hold_still(cells: Array, total: Array) -> Array:
    """Takes out the carrier's turning, which a receiver with an oscillator of its own sees."""
    lag, size = 8 * CELLS, cells.shape[1]
    turn = turns_of(np.vecdot(cells[:, :-1], cells[:, 1:])).astype(float)
    if size > 2 * lag:
        turn += turns_of(np.vecdot(cells[:, :-lag], cells[:, lag:]) * phasor(-turn * lag)) / lag
    turn[np.abs(turn) * lag < 0.016] = 0  # the mean below follows so slow a turn
    if turn.any():
        cells = cells * phasor(-turn[:, None] * np.arange(size))
        total = running_sum(cells)
    carrier = smooth(cells, 48 * CELLS, total)
    still: Array = cells * carrier.conj() * (1 / (np.abs(carrier) + 1e-30))
    return still
