"""Primes from a given source of entropy, so that a seed gives the same keys."""

from collections.abc import Iterator
from functools import cache

import gmpy2

from gen2.crypto.entropy import Entropy

MILLER_RABIN_ROUNDS = 64  # GMP counts a Baillie-PSW test as the first 24


def is_prime(number: int) -> bool:
    return bool(gmpy2.is_prime(number, MILLER_RABIN_ROUNDS))


@cache
def _primorial(bound: int) -> int:
    product: int = gmpy2.primorial(bound)
    return product


def _sieved(number: int, bound: int) -> bool:
    return bool(gmpy2.gcd(number, _primorial(bound)) == 1)


def _candidates(bits: int, entropy: Entropy) -> Iterator[int]:
    """Numbers ≡ 3 (mod 4) with the top two bits set, so that two make a product of full length."""
    while True:
        start = entropy.bits(bits) | 3 << bits - 2 | 3
        for number in range(start, min(start + 4096, 1 << bits), 4):
            if _sieved(number, 300):
                yield number


def blum_prime(bits: int, entropy: Entropy) -> int:
    return next(number for number in _candidates(bits, entropy) if is_prime(number))


def inverse_primes(bits: int, entropy: Entropy) -> tuple[int, int]:
    """Primes p and q of `bits` bits each, with pq ≡ 1 (mod 2^bits) and twice as long."""
    power = gmpy2.mpz(1) << bits
    candidates = _candidates(bits, entropy)
    while True:
        p = next(candidates)
        q = gmpy2.invert(p, power)
        if not _sieved(q, 300) or (n := p * q) >> 2 * bits - 1 == 0:
            continue
        # Both must be prime, so everything cheap comes before the first full test.
        cheap = _sieved(n, 8 * bits) and gmpy2.is_strong_prp(p, 2) and gmpy2.is_strong_prp(q, 2)
        if cheap and is_prime(p) and is_prime(q):
            return p, int(q)
