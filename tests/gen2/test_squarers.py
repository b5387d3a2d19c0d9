"""Classic Rabin and WIPR, against big integers and against counts worked out on paper."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gen2.crypto.entropy import Entropy
from gen2.crypto.montgomery import MontgomerySquarer
from gen2.crypto.rabin import PublicKey
from gen2.crypto.squarers import DividingSquarer, WiprSquarer


class Fixed:
    def __init__(self, number):
        self.number, self.asked = number, None

    def bits(self, count):
        self.asked = count
        return self.number % 2**count


def square(squarer, word_bits, m):
    """The result, and the multiplications done by the time each of its words came out."""
    result, counts = 0, []
    while not squarer.done:
        word = squarer.step(m % 2**word_bits if squarer.needs_word else None)
        m >>= word_bits
        if word is not None:
            assert 0 <= word < 2**word_bits
            result |= word << word_bits * len(counts)
            counts.append(squarer.multiplications)
    return result, counts


def modulus(bits, sparse, short_by=0):
    n = Entropy(b"modulus").bits(bits - 2) | 1 << bits - 1 | 1
    return (n >> bits // 2 + short_by << bits // 2 | 1) if sparse else n >> short_by | 1


@st.composite
def problems(draw):
    """Words near the ends of their range reach long division's rare corrections."""
    word_bits, words = draw(st.sampled_from([8, 16, 32])), draw(st.integers(2, 9))
    top = 2**word_bits - 1
    word = st.sampled_from([0, 1, top // 2, top // 2 + 1, top - 1, top]) | st.integers(0, top)

    def number():
        return sum(draw(word) << word_bits * i for i in range(words))

    bits = word_bits * words
    n = min(number() | 1 << bits - draw(st.integers(1, 8)), (0xFF << bits - 8) - 1) | 1
    if draw(st.booleans()):
        n = n >> words // 2 * word_bits << words // 2 * word_bits | 1
    return PublicKey(n, word_bits, 1), number() % n


@settings(max_examples=200)
@given(problems())
@example((PublicKey(0x8001, 8, 1), 0x8000))
def test_long_division_equals_big_integers(problem):
    key, m = problem
    assert square(DividingSquarer(key), key.word_bits, m)[0] == m * m % key.n


def test_long_division_adds_back_when_its_estimate_is_one_too_many():
    key, overshoots = PublicKey(0x8000FF, 8, 1), 0
    for m in range(0x7F0000, 0x7F0000 + 1500):
        window = m * m >> 16  # the top four words, from which the first digit comes
        overshoots += (window >> 8) // 0x8000 > window // key.n
        rest = m * m % (key.n << 8)  # and the last digit
        overshoots += (rest >> 8) // 0x8000 > rest // key.n
        assert square(DividingSquarer(key), 8, m)[0] == m * m % key.n
    assert overshoots


@given(problems(), st.integers(0, 2**400) | st.just(-1))
def test_wipr_equals_big_integers(problem, r):
    (key, m), source = problem, Fixed(r)
    result, _ = square(WiprSquarer(key, source), key.word_bits, m)
    assert source.asked >= key.n.bit_length() + 80
    assert result == m * m + r % 2**source.asked * key.n


@pytest.mark.parametrize(("bits", "short_by"), [(1024, 0), (1024, 7), (1536, 1), (3072, 0)])
@pytest.mark.parametrize("word_bits", [8, 16, 32])
@pytest.mark.parametrize("sparse", [False, True])
def test_results_and_counts_at_full_size(bits, short_by, word_bits, sparse):
    n, m, r = modulus(bits, sparse, short_by), *map(Entropy(b"m").bits, (bits - 8, bits + 80))
    d, sd, extra = bits // word_bits, 4, {8: 10, 16: 5, 32: 3}[word_bits]
    key, squaring, row = PublicKey(n, word_bits, sd), d * (d + 1) // 2, d // 2 if sparse else d

    result, counts = square(rabin := DividingSquarer(key), word_bits, m)
    assert (result, len(counts), rabin.divisions) == (m * m % n, d, d)
    assert set(counts) == {squaring + d * (row + 1)}  # no word is known before the last digit

    result, counts = square(WiprSquarer(key, Fixed(r)), word_bits, m)
    assert (result, len(counts)) == (m * m + r * n, 2 * d + extra)
    assert (counts[0], counts[-1]) == (1 if sparse else 2, squaring + (d + extra) * row)

    result, counts = square(MontgomerySquarer(key), word_bits, m)
    assert (result * 2 ** (word_bits * (d + sd)) - m * m) % n == 0
    assert counts[-1] == squaring + (d + sd) * (row if sparse else row + 1)
