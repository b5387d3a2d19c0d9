"""The order in which a reader sends RND1 and asks for ciphertext."""

from collections.abc import Iterator

from gen2.bits import from_bytes
from gen2.suites.blocks import NONCE_BYTES
from gen2.suites.chaining import Get, Message, Open, Put, Schedule, Swap, pieces_per_block


def opening(schedule: Schedule, piece_bytes: int, rnd1: bytes) -> Open:
    return Open(int(schedule != "sequential"), piece_bytes, from_bytes(rnd1[:piece_bytes]))


def messages(schedule: Schedule, piece_bytes: int, rnd1: bytes, size: int) -> Iterator[Message]:
    """All that follows the opening piece, for blocks of `size` bytes of ciphertext."""
    sent = NONCE_BYTES if schedule == "duplex" else len(rnd1)
    for offset in range(piece_bytes, sent, piece_bytes):
        yield Put(offset, from_bytes(rnd1[offset : min(offset + piece_bytes, sent)]))
    pieces = pieces_per_block(size, piece_bytes)
    # The earliest requests carry it, so that on a slow link the tag never waits for RND1.
    share = max(2, -(-NONCE_BYTES // pieces))
    for piece in range(pieces * len(rnd1) // NONCE_BYTES):
        next_block_end = (piece // pieces + 2) * NONCE_BYTES
        more = rnd1[sent : min(sent + share, next_block_end)]
        yield Swap(piece, sent, from_bytes(more)) if more else Get(piece)
        sent += len(more)
