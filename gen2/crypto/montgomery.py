"""Word-serial Montgomery squaring, as in Fig. 4 of EP 2826199."""

from functools import lru_cache
from operator import mul

from gen2.crypto.rabin import PublicKey


@lru_cache(maxsize=16)
def _stored(key: PublicKey) -> tuple[list[int], int]:
    """What a tag stores of the key: n's words, and −1/n modulo one word."""
    base = 1 << key.word_bits
    words = [key.n >> key.word_bits * i & base - 1 for i in range(key.words)]
    return words, -pow(words[0], -1, base) % base


class MontgomerySquarer:
    """C* = M²·R⁻¹ mod n, one column of products a step, with no division.

    Step i takes word i of M. The last d steps each give one word of C*, lowest first.
    C* is left unreduced, as the patent allows, so it can reach n.
    """

    def __init__(self, key: PublicKey) -> None:
        self._n, self._n_inv = _stored(key)
        self._word_bits = key.word_bits
        self._d, self._sd = key.words, key.extra_words
        self._sparse = key.sparse
        self._m: list[int] = []
        self._a: list[int] = []
        self._acc = 0
        self._i = 0
        self.multiplications = 0

    @property
    def needs_word(self) -> bool:
        return self._i < self._d

    @property
    def done(self) -> bool:
        return self._i == 2 * self._d + self._sd

    def step(self, word: int | None = None) -> int | None:
        """Take the next word of M while `needs_word`; give a word of C* once they begin."""
        if word is not None:
            self._m.append(word)
        self._acc += self._square_column() + self._reduction_column()
        mask = (1 << self._word_bits) - 1
        output = None
        if self._i >= self._d + self._sd:
            output = self._acc & mask
        elif self._sparse:  # n_inv is −1 and n_0 is 1
            self._a.append(-self._acc & mask)
            self._acc += self._a[-1]
        else:
            self._a.append((self._acc & mask) * self._n_inv & mask)
            self._acc += self._a[-1] * self._n[0]  # Fig. 4 misprints n_0 as n_j
            self.multiplications += 2
        self._acc >>= self._word_bits
        self._i += 1
        return output

    def _square_column(self) -> int:
        """The sum of m_j·m_k with j + k = i, each pair multiplied once."""
        m, i = self._m, self._i
        low, middle = max(0, i + 1 - self._d), (i + 1) // 2
        total = 2 * self._dot(m[low:middle], m[i - middle + 1 : i - low + 1])
        if i % 2 == 0 and middle < self._d:
            total += m[middle] * m[middle]
            self.multiplications += 1
        return total

    def _reduction_column(self) -> int:
        """The sum of a_j·n_k with j + k = i, for k ≥ 1, past a sparse key's zero words."""
        i = self._i
        low = max(self._d // 2 if self._sparse else 1, i + 1 - len(self._a))
        high = min(i, self._d - 1)
        return self._dot(self._n[low : high + 1], self._a[i - high : i - low + 1])

    def _dot(self, rising: list[int], falling: list[int]) -> int:
        self.multiplications += len(rising)
        total: int = sum(map(mul, rising, reversed(falling)))
        return total
