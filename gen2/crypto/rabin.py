"""Rabin keys, and the reader's square roots."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Final

import gmpy2

from gen2.crypto.entropy import Entropy
from gen2.crypto.primes import blum_prime, inverse_primes, is_prime
from gen2.errors import UsageError

MODULUS_BITS: Final = (1024, 1536, 2048, 3072)
WORD_BITS: Final = (8, 16, 32)
MAX_EXTRA_WORDS: Final = 64


def default_extra_words(word_bits: int) -> int:
    """The fewest that meet the patent's bl·sd ≥ 100."""
    return -(-100 // word_bits)


@dataclass(frozen=True)
class PublicKey:
    """What a tag holds. In the patent, word_bits is bl, words is d and extra_words is sd."""

    n: int
    word_bits: int
    extra_words: int

    @property
    def size(self) -> int:
        """In bytes."""
        return (self.n.bit_length() + 7) // 8

    @property
    def words(self) -> int:
        return -(-self.n.bit_length() // self.word_bits)

    @property
    def r_bits(self) -> int:
        return self.word_bits * (self.words + self.extra_words)

    @property
    def sparse(self) -> bool:
        return self.n % (1 << self.words // 2 * self.word_bits) == 1


def recombine(mod_p: int, mod_q: int, p: int, q: int) -> int:
    """The number with these two residues, by the Chinese remainder theorem."""
    return int(mod_q + q * ((mod_p - mod_q) * gmpy2.invert(q, p) % p))


@dataclass(frozen=True)
class PrivateKey:
    """What the reader holds."""

    p: int = field(repr=False)
    q: int = field(repr=False)
    word_bits: int = 16
    extra_words: int = 7

    def __post_init__(self) -> None:
        if fault := self._fault():
            raise UsageError(fault)

    def _fault(self) -> str | None:
        if self.word_bits not in WORD_BITS:
            return f"word_bits is {self.word_bits}, not one of {WORD_BITS}"
        if not 1 <= self.extra_words <= MAX_EXTRA_WORDS:
            return f"extra_words is {self.extra_words}, not 1 to {MAX_EXTRA_WORDS}"
        if 8 * self.public.size not in MODULUS_BITS:
            return f"p·q has {self.public.n.bit_length()} bits, not one of {MODULUS_BITS}"
        for name, prime in (("p", self.p), ("q", self.q)):
            if prime % 4 != 3 or not is_prime(prime):
                return f"{name} is not a prime that is 3 modulo 4"
        if self.p == self.q:
            return "p and q are the same"
        if _may_carry(self.public.n):
            return "the top byte of p·q is FFh, so a ciphertext could outgrow it"
        return None

    @classmethod
    def generate(
        cls, entropy: Entropy, bits: int = 1024, word_bits: int = 16, sparse: bool = False
    ) -> "PrivateKey":
        while True:
            if sparse:
                p, q = inverse_primes(bits // 2, entropy)
            else:
                p, q = blum_prime(bits // 2, entropy), blum_prime(bits // 2, entropy)
            if not _may_carry(p * q):
                return cls(p, q, word_bits, default_extra_words(word_bits))

    @cached_property
    def public(self) -> PublicKey:
        return PublicKey(self.p * self.q, self.word_bits, self.extra_words)

    def roots(self, square: int) -> list[int]:
        """The square roots modulo n, if any. Two unrelated ones factor n: let none escape."""
        p, q, n = self.p, self.q, self.public.n
        mod_p, mod_q = (gmpy2.powmod_sec(square % f, (f + 1) // 4, f) for f in (p, q))
        first, second = recombine(mod_p, mod_q, p, q), recombine(-mod_p, mod_q, p, q)
        if (first * first - square) % n:
            return []
        return [first, -first % n, second, -second % n]


def _may_carry(n: int) -> bool:
    return n.to_bytes((n.bit_length() + 7) // 8)[0] == 0xFF
