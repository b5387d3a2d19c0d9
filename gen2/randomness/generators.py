"""The generators that can drive a tag: one draw at a time for the tag, in bulk for the tests."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from hashlib import shake_256
from typing import Final

import numpy as np

from gen2.crypto.entropy import Entropy
from gen2.crypto.mprng import TAPS_B, MPrng, Words, WordSource, draw_all, shift_all

PERIOD: Final = 0xFFFF  # of both linear generators, in words
_SEED_BYTES, _BLOCK_BYTES = 16, 256  # of the cryptographic generator


def as_words(data: bytes) -> Words:
    """The first bit is the highest. An odd last byte is dropped."""
    return np.frombuffer(data, ">u2", len(data) // 2).astype(np.uint16)


def _nonzero_words(entropy: Entropy, count: int) -> Words:
    return np.array(np.frombuffer(entropy.read(4 * count), ">u4") % 0xFFFF + 1, np.uint16)


class Generator(ABC):
    title: str
    fleet_size = 1 << 22  # how many tags to compare when looking for shared sequences

    @abstractmethod
    def power_up(self, entropy: Entropy) -> WordSource:
        """One tag's generator, freshly seeded."""

    @abstractmethod
    def sequence(self, entropy: Entropy, count: int) -> Words:
        """What `power_up(entropy)` would draw."""

    @abstractmethod
    def fleet(self, entropy: Entropy, tags: int, count: int) -> Words:
        """The first draws of many freshly seeded tags, one tag a row."""


class _Periodic(Generator):
    def sequence(self, entropy: Entropy, count: int) -> Words:
        draw = self.power_up(entropy).draw
        return np.resize(np.array([draw() for _ in range(min(count, PERIOD))], np.uint16), count)


class MPrngGenerator(_Periodic):
    def __init__(self, title: str, seeds_output: bool) -> None:
        self.title, self._seeds_output = title, seeds_output

    def power_up(self, entropy: Entropy) -> MPrng:
        generator = MPrng.seeded(entropy)
        if not self._seeds_output:
            generator.output = 0
        return generator

    def fleet(self, entropy: Entropy, tags: int, count: int) -> Words:
        key, lfsr = as_words(entropy.read(2 * tags)), _nonzero_words(entropy, tags)
        output = as_words(entropy.read(2 * tags) if self._seeds_output else bytes(2 * tags))
        draws = np.empty((count, tags), np.uint16)
        for row in draws:
            lfsr, output = draw_all(key, lfsr, output)
            row[:] = output
        return draws.T


@cache
def _after_16_shifts() -> Words:
    states = np.arange(1 << 16, dtype=np.uint16)
    for _ in range(16):
        states = shift_all(states, TAPS_B)
    return states


@dataclass(slots=True)
class _Lfsr:
    state: int

    def draw(self) -> int:
        self.state = int(_after_16_shifts()[self.state])
        return self.state


class LfsrGenerator(_Periodic):
    """M-PRNG's register Y alone, shifted 16 times a draw so that each word is new bits."""

    title = "a bare 16-bit LFSR"

    def power_up(self, entropy: Entropy) -> WordSource:
        return _Lfsr(entropy.bits(64) % 0xFFFF + 1)

    def fleet(self, entropy: Entropy, tags: int, count: int) -> Words:
        states, draws = _nonzero_words(entropy, tags), np.empty((count, tags), np.uint16)
        for row in draws:
            row[:] = states = _after_16_shifts().take(states)
        return draws.T


def _shake_block(seed: bytes, counter: int, size: int = _BLOCK_BYTES) -> bytes:
    return shake_256(seed + counter.to_bytes(8)).digest(size)


def _shake_draws(seeds: bytes, count: int) -> Words:
    """So many words for each seed in turn."""
    sizes = [min(_BLOCK_BYTES, 2 * count - start) for start in range(0, 2 * count, _BLOCK_BYTES)]
    data = bytearray()
    for at in range(0, len(seeds), _SEED_BYTES):
        seed = seeds[at : at + _SEED_BYTES]
        for counter, size in enumerate(sizes):
            data += _shake_block(seed, counter, size)
    return np.frombuffer(data, ">u2").astype(np.uint16)


class _Shake:
    __slots__ = ("_block", "_drawn", "_seed")

    def __init__(self, seed: bytes) -> None:
        self._seed, self._drawn, self._block = seed, 0, b""

    def draw(self) -> int:
        counter, at = divmod(2 * self._drawn, _BLOCK_BYTES)
        if at == 0:
            self._block = _shake_block(self._seed, counter)
        self._drawn += 1
        return int.from_bytes(self._block[at : at + 2])


class CryptoGenerator(Generator):
    title = "SHAKE-256 in counter mode, with a 128-bit seed"
    fleet_size = 1 << 20  # each tag costs a hash

    def power_up(self, entropy: Entropy) -> WordSource:
        return _Shake(entropy.read(_SEED_BYTES))

    def sequence(self, entropy: Entropy, count: int) -> Words:
        return _shake_draws(entropy.read(_SEED_BYTES), count)

    def fleet(self, entropy: Entropy, tags: int, count: int) -> Words:
        return _shake_draws(entropy.read(_SEED_BYTES * tags), count).reshape(tags, count)


class Playback:
    """A recording as a tag's generator: from a random word on, and round again at the end."""

    __slots__ = ("_at", "_words")

    def __init__(self, words: Words, entropy: Entropy) -> None:
        self._words, self._at = words, entropy.bits(64)

    def draw(self) -> int:
        self._at = (self._at + 1) % len(self._words)
        return int(self._words[self._at])


GENERATORS: Final[dict[str, Generator]] = {
    "mprng": MPrngGenerator("M-PRNG, with 48 bits of seed", seeds_output=True),
    "mprng-paper": MPrngGenerator("M-PRNG as published, with 32 bits of seed", seeds_output=False),
    "lfsr": LfsrGenerator(),
    "crypto": CryptoGenerator(),
}
