"""The mailbox: words of the User bank through which BlockWrite and Read carry an exchange."""

from enum import IntEnum
from typing import Final

# Beyond any real File_0, so that a tag with no mailbox refuses and nothing is overwritten.
STATUS: Final = 0x400  # read: how many words of the answer are ready
LENGTH: Final = 0x401  # read: how many words the answer has; zero while there is no exchange
CONTROL: Final = 0x402  # write: the CSI, then a `Mode`
CHALLENGE: Final = 0x403  # write
ANSWER: Final = 0x500  # read


class Mode(IntEnum):
    END = 0
    SEQUENTIAL = 1
    OVERLAPPED = 2


def opening(csi: int, challenge: bytes = b"", overlap: bool = True) -> bytes:
    """What to write at CONTROL to start an exchange with the challenge's first words."""
    return bytes([csi, Mode.OVERLAPPED if overlap else Mode.SEQUENTIAL]) + challenge


def parse_status(words: bytes) -> tuple[int, int]:
    """The two words read from STATUS: how many of the answer are ready, and its length."""
    return int.from_bytes(words[:2]), int.from_bytes(words[2:])
