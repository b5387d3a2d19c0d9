"""The three ways to hide a square modulo n. They share their key, blocks and messages."""

from collections.abc import Callable
from typing import Final, NamedTuple

from gen2.crypto.rabin import PublicKey
from gen2.crypto.squarers import wipr_extra_words
from gen2.suites.chaining import RAMON_CSI


class Scheme(NamedTuple):
    name: str
    csi: int
    block_bytes: Callable[[PublicKey], int]  # of ciphertext
    shift: Callable[[PublicKey], int]  # the ciphertext times 2^shift is M² modulo n


def _wipr_bytes(key: PublicKey) -> int:
    return 2 * key.size + wipr_extra_words(key.word_bits) * key.word_bits // 8


RAMON: Final = Scheme("ramon", RAMON_CSI, lambda key: key.size, lambda key: key.r_bits)
RABIN: Final = Scheme("rabin", 0xD1, lambda key: key.size, lambda key: 0)
WIPR: Final = Scheme("wipr", 0xD2, _wipr_bytes, lambda key: 0)
