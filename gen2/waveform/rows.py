"""Arithmetic along each row of an array.

A reply is so short that a call to numpy costs more than the sums that it does. So replies of like
length are the rows of one array, and share each call.
"""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import numpy as np

from gen2.waveform.coding import Array

T = TypeVar("T")


class OnDemand(Generic[T]):
    """A result for each row. Once many rows have asked, it is worked out for all the rest."""

    def __init__(self, work: Callable[[slice], Iterable[T]], always: bool) -> None:
        self._work, self._always = work, always
        self._results: dict[int, T] = {}

    def __getitem__(self, row: int) -> T:
        if row not in self._results:
            many = self._always or 8 * len(self._results) > row  # one row alone costs about 8
            self._results.update(enumerate(self._work(slice(row, None if many else row + 1)), row))
        return self._results[row]


def running_sum(values: Array) -> Array:
    """From 0, and so one longer. In double precision, since its differences are what is used."""
    total = np.empty((len(values), values.shape[1] + 1), np.result_type(values, float))
    total[:, 0] = 0
    np.add.accumulate(values.astype(total.dtype, copy=False), axis=1, out=total[:, 1:])
    return total


def pick(values: Array, places: Array) -> Array:
    """Each row's values at its own places. Beyond either end is the value at that end."""
    count, size = values.shape
    inside = np.minimum(np.maximum(places, 0), size - 1)
    picked: Array = values.take(inside + np.arange(0, count * size, size)[:, None])
    return picked


def sums_at(total: Array, places: Array) -> Array:
    """A running sum at places that may lie between its elements."""
    count, size = total.shape
    whole = places.astype(np.intp)
    parts = places - whole
    whole += np.arange(0, count * size, size)[:, None]
    # Only a place at the very end has no next element, and it takes no part of one.
    low = total.take(whole)
    reached: Array = total.ravel()[1:].take(whole, mode="clip")
    reached -= low
    reached *= parts
    reached += low
    return reached


def smooth(values: Array, width: int, total: Array | None = None) -> Array:
    """The mean around each place, or of the nearest whole window. `width` is even.

    `total` is the running sum, if that is at hand.
    """
    half = min(width, values.shape[1]) // 2
    total, means = running_sum(values) if total is None else total, np.empty_like(values)
    inner = means[:, half - 1 : -half]
    inner[:] = total[:, 2 * half :] - total[:, : -2 * half]
    means[:, : half - 1], means[:, -half:] = inner[:, :1], inner[:, -1:]
    means *= 0.5 / half
    return means


def filled_up(values: Array, least: int) -> Array:
    """With zeros, to a length of `least` or a little more that an FFT is quick at."""
    step = 1 << least.bit_length() - 3
    size = next(step * factor for factor in (4, 5, 6, 8) if step * factor >= least)
    filled = np.zeros((len(values), size), values.dtype)
    filled[:, : values.shape[1]] = values
    return filled


def phasor(turns: Array) -> Array:
    angles = (turns - np.rint(turns)).astype(np.float32) * (2 * np.pi)
    made = np.empty(turns.shape, np.complex64)
    made.real, made.imag = np.cos(angles), np.sin(angles)
    return made


def turns_of(phasors: Array) -> Array:
    turns: Array = np.angle(phasors) / (2 * np.pi)
    return turns
