"""The tests for linear and periodic structure: sections 2.5, 2.6 and 2.10."""

from math import erfc, log, prod, sqrt

import numpy as np

from gen2.randomness.gf2 import BitArray, ranks, shortest_lfsrs
from gen2.randomness.nist.common import blocks, fit

_SIDE = 32
# The first is 1/96 = 0.010417. NIST's code has 0.01047, and its published results follow that.
_COMPLEXITY_CLASSES = (0.01047, 0.03125, 0.125, 0.5, 0.25, 0.0625, 0.020833)


def _rank_probability(r: int) -> float:
    factors = ((1 - 2.0 ** (i - _SIDE)) ** 2 / (1 - 2.0 ** (i - r)) for i in range(r))
    return 2.0 ** -((_SIDE - r) ** 2) * prod(factors)


def rank(bits: BitArray) -> list[float]:
    matrices = np.packbits(blocks(bits, _SIDE * _SIDE), axis=1).view(np.uint32)
    full, one_short = _rank_probability(_SIDE), _rank_probability(_SIDE - 1)
    return [fit(_SIDE - ranks(matrices), (full, one_short, 1 - full - one_short))]


def dft(bits: BitArray) -> list[float]:
    n = len(bits)
    heights = np.abs(np.fft.rfft(2.0 * bits - 1)[: n // 2])
    low = np.count_nonzero(heights < sqrt(log(20) * n))
    return [erfc(abs(low - 0.95 * n / 2) / sqrt(n * 0.95 * 0.05 / 4) / sqrt(2))]


def linear_complexity(bits: BitArray, size: int) -> list[float]:
    complexity, _ = shortest_lfsrs(blocks(bits, size))
    sign = -1 if size % 2 else 1
    mean = size / 2 + (9 - sign) / 36 - (size / 3 + 2 / 9) * 2.0**-size
    deviation = sign * (complexity - mean) + 2 / 9
    return [fit(np.rint(deviation).astype(np.intp) + 3, _COMPLEXITY_CLASSES)]
