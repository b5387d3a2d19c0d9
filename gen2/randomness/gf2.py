"""Linear algebra over GF(2), on many inputs at once."""

import numpy as np
from numpy.typing import NDArray

BitArray = NDArray[np.uint8]


def ranks(matrices: NDArray[np.uint32 | np.uint64]) -> NDArray[np.intp]:
    """The rank of each matrix, given as one integer a row."""
    rows = matrices.copy()
    for done in range(rows.shape[1] - 1):
        row, below = rows[:, done : done + 1], rows[:, done + 1 :]
        pivot = row & ~row + 1
        below ^= row * (below & pivot != 0)
    found: NDArray[np.intp] = np.count_nonzero(rows, axis=1)
    return found


def shortest_lfsrs(sequences: BitArray) -> tuple[NDArray[np.intp], BitArray]:
    """Berlekamp-Massey: each row's linear complexity, and its connection polynomial from x^0 up.

    The rows are packed eight to a byte, so that one pass serves them all.
    """
    count, length = sequences.shape
    bits = np.packbits(sequences.T, axis=1)
    current = np.zeros((length + 1, bits.shape[1]), np.uint8)
    # The fallback polynomial gains a factor x at each step; a sliding view of it does that.
    fallbacks = np.zeros((length + 2, bits.shape[1]), np.uint8)
    current[0] = fallbacks[length + 1] = 0xFF
    complexity = np.zeros(count, np.intp)
    for step in range(length):
        wrong = np.bitwise_xor.reduce(current[: step + 1] & bits[step::-1], axis=0)
        grows = np.unpackbits(wrong, count=count).astype(bool) & (2 * complexity <= step)
        complexity[grows] = step + 1 - complexity[grows]
        polynomial, fallback = current[: step + 2], fallbacks[length - step :]
        polynomial ^= fallback & wrong
        fallback ^= polynomial & np.packbits(grows)  # which leaves the old polynomial there
    return complexity, np.unpackbits(current, axis=1, count=count).T
