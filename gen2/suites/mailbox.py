"""The mailbox: words of the User bank through which BlockWrite and Read carry an exchange."""

from enum import IntEnum
from typing import Final

# Past 128 kbit, so that a tag with no mailbox refuses and nothing is overwritten.
STATUS: Final = 0x2000  # read: how many words of the answer are ready
LENGTH: Final = 0x2001  # read: how many words the answer has; zero while there is no exchange
CONTROL: Final = 0x2002  # write: the CSI, then a `Mode`
CHALLENGE: Final = 0x2003  # write
ANSWER: Final = 0x2100  # read

DROPPED: Final = "the tag has dropped the exchange: it timed out or lost power"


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
