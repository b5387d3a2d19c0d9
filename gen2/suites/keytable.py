"""The messages of the `keytable` suite. The patent gives only the cipher, so these are our own."""

import hmac
from dataclasses import replace
from hashlib import sha256
from typing import Final, NamedTuple

from gen2.bits import Bits, from_int
from gen2.crypto.keytable import CHECKSUM_BYTES, MIN_PACKET, Format, SettingError
from gen2.errors import FrameError
from gen2.frames import commands as c
from gen2.frames.codes import Bank

CSI: Final = 0xD4
READER: Final = 0  # the destination of every reply
NONCE_BYTES: Final = 8  # of RND1, of RND2, and of a tag's mark
MESSAGE_BYTES: Final = 511  # the Length of Authenticate and SecureComm counts bits, in 12 bits
COUNTER_BYTES: Final = 2
_COUNT_BYTES: Final = 3
PREFIX_BYTES: Final = NONCE_BYTES + COUNTER_BYTES + _COUNT_BYTES
_LONGEST_COMMAND: Final = PREFIX_BYTES + 24  # a BlockWrite of 8 words, as the reader sends them


def address(uii: bytes) -> int:
    """A tag's destination, which is never the reader's."""
    return int.from_bytes(sha256(uii).digest()) % 0xFFFF + 1


def mark(issuer_key: bytes, uii: bytes) -> bytes:
    """What shows that a UII was issued. All tags share the table, so that cannot show it."""
    return hmac.digest(issuer_key, uii, "sha256")[:NONCE_BYTES]


def fitted(format: Format) -> Format:
    """The format, with packets that fit one message together with their header and parity."""
    for size in range(format.capacity + CHECKSUM_BYTES, MIN_PACKET - 1, -1):
        if format.packet_size(size - CHECKSUM_BYTES) <= MESSAGE_BYTES:
            smaller = replace(format, packet_bytes=size)
            if smaller.size(_LONGEST_COMMAND) <= MESSAGE_BYTES:
                return smaller
            break
    cause = f"with so much, a BlockWrite would not fit SecureComm's {MESSAGE_BYTES} bytes"
    raise SettingError("parity_bytes", f"{cause}; use less, or longer blocks and packets")


def is_carried(command: c.Command | None) -> bool:
    return isinstance(command, c.Read | c.BlockWrite) and command.bank == Bank.USER


class Carried(NamedTuple):
    """A stripped command or its reply, tied to one authentication and to its place there."""

    rnd2: bytes
    counter: int
    bits: Bits

    def encode(self) -> bytes:
        """The bits go to the right, so that a reply's data lies on whole bytes."""
        numbers = self.counter.to_bytes(COUNTER_BYTES) + len(self.bits).to_bytes(_COUNT_BYTES)
        return self.rnd2 + numbers + int(self.bits or "0", 2).to_bytes(-(-len(self.bits) // 8))

    @classmethod
    def decode(cls, message: bytes) -> "Carried":
        numbers, rest = message[NONCE_BYTES:PREFIX_BYTES], message[PREFIX_BYTES:]
        counter, count = divmod(int.from_bytes(numbers), 256**_COUNT_BYTES)
        value = int.from_bytes(rest)
        if len(message) != PREFIX_BYTES + -(-count // 8) or value >> count:
            raise FrameError("the message does not hold as many bits as it says")
        return cls(message[:NONCE_BYTES], counter, from_int(value, count))
