"""The three ways to hide a square modulo n. They share their key, blocks and messages."""

from collections.abc import Callable
from typing import Final, NamedTuple

from gen2.crypto.rabin import PublicKey
from gen2.crypto.squarers import wipr_extra_words
from gen2.errors import FrameError
from gen2.suites.blocks import MAX_BLOCKS, NONCE_BYTES
from gen2.suites.chaining import RAMON_CSI, Shape


class Scheme(NamedTuple):
    name: str
    csi: int
    block_bytes: Callable[[PublicKey], int]  # of ciphertext
    shift: Callable[[PublicKey], int]  # the ciphertext times 2^shift is M² modulo n

    def shape(self, key: PublicKey, length: int) -> Shape:
        """Of an answer that a tag says has `length` bytes, or `FrameError`."""
        size = self.block_bytes(key)
        count, rest = divmod(length, size)
        if rest or not 1 <= count <= MAX_BLOCKS:
            raise FrameError("the block count is malformed")
        return Shape(count, NONCE_BYTES, size)


def _wipr_bytes(key: PublicKey) -> int:
    return 2 * key.size + wipr_extra_words(key.word_bits) * key.word_bits // 8


RAMON: Final = Scheme("ramon", RAMON_CSI, lambda key: key.size, lambda key: key.r_bits)
RABIN: Final = Scheme("rabin", 0xD1, lambda key: key.size, lambda key: 0)
WIPR: Final = Scheme("wipr", 0xD2, _wipr_bytes, lambda key: 0)
SCHEMES: Final = {scheme.name: scheme for scheme in (RAMON, RABIN, WIPR)}
