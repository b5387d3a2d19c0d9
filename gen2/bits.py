"""Bit strings: text of `0` and `1` in air order, since frames are seldom whole bytes."""

import re
from typing import TypeAlias

from gen2.errors import FrameError, UsageError

Bits: TypeAlias = str

_SPACING = re.compile(r"[\s_]+")
_HEX_SPACING = re.compile(r"(?:^|[\s_:-]+)(?:0[xX])?")


def from_int(value: int, width: int) -> Bits:
    return bin(value | 1 << width)[3:]


def from_bytes(data: bytes | bytearray) -> Bits:
    return from_int(int.from_bytes(data), 8 * len(data))


def to_bytes(bits: Bits) -> bytes:
    if len(bits) % 8:
        raise FrameError(f"{len(bits)} bits are not whole bytes")
    return int(bits or "0", 2).to_bytes(len(bits) // 8)


def to_hex(data: bytes | bytearray) -> str:
    return data.hex().upper()


def flip(bits: Bits, position: int) -> Bits:
    return bits[:position] + "10"[int(bits[position])] + bits[position + 1 :]


def parse_bits(text: str) -> Bits:
    """Bits as people type them: spaces, underscores and a leading `0b` are allowed."""
    bits = _SPACING.sub("", text).lower().removeprefix("0b")
    if stray := re.search("[^01]", bits):
        raise UsageError(
            f"character {stray.start() + 1}, {stray.group()!r}, is not a bit; write only 0 and 1"
        )
    return bits


def hex_digits(text: str) -> str:
    """The digits of hex as people type it: any case, with or without separators or `0x`."""
    digits = _HEX_SPACING.sub("", text)
    if stray := re.search("[^0-9a-fA-F]", digits):
        raise UsageError(
            f"character {stray.start() + 1}, {stray.group()!r}, is not a hex digit; "
            "write only 0-9 and A-F"
        )
    listed = ":" in text or text.lower().count("0x") > 1
    if listed and any(len(group) % 2 for group in _HEX_SPACING.split(text)):
        # Joined as they are, "0x1 0x2" would become one byte.
        raise UsageError("a group has an odd number of hex digits; write its leading zero")
    return digits


def parse_hex(text: str) -> bytes:
    digits = hex_digits(text)
    if len(digits) % 2:
        raise UsageError(
            f"{len(digits)} hex digits is an odd number; write two digits for each byte"
        )
    return bytes.fromhex(digits)


def encode_ebv(value: int) -> Bits:
    """An extensible bit vector (Annex A): groups of 7 bits, each after a "more follows" bit."""
    bits = from_int(value & 0x7F, 8)
    while value := value >> 7:
        bits = from_int(0x80 | value & 0x7F, 8) + bits
    return bits


def decode_ebv(bits: Bits, start: int = 0) -> tuple[int, int]:
    """The EBV at `start`, and the position after it."""
    value = 0
    for end in range(start + 8, len(bits) + 1, 8):
        value = value << 7 | int(bits[end - 7 : end], 2)
        if bits[end - 8] == "0":
            return value, end
    raise FrameError("the bits end inside an EBV")
