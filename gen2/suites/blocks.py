"""The plaintext of the Montgomery-Rabin suite: payload, bodies and MIX."""

from functools import cache
from hmac import compare_digest
from typing import Final, Literal

from Crypto.Cipher import AES

from gen2.errors import FrameError
from gen2.verification import Credential, is_uii

Mix = Literal["masked", "plain"]

NONCE_BYTES: Final = 16  # of RND1 and of RND2, in each block
LINK_BYTES: Final = 8
MAX_BLOCKS: Final = 16


def payload(credential: Credential) -> bytes:
    return b"".join(
        (
            bytes([len(credential.uii)]),
            credential.uii,
            bytes([credential.algorithm]),
            credential.key_id,
            len(credential.signature).to_bytes(2),
            credential.signature,
        )
    )


def parse_payload(data: bytes) -> Credential:
    at = 1 + data[0]
    uii, header = data[1:at], data[at : at + 7]
    end = at + 7 + int.from_bytes(header[5:])
    if not is_uii(uii) or end > len(data) or any(data[end:]):
        raise FrameError("the payload is malformed")
    return Credential(uii, header[0], header[1:5], data[at + 7 : end])


def body_size(size: int) -> int:
    return size - 2 * NONCE_BYTES - 1


def _capacity(size: int, count: int) -> int:
    return body_size(size) - 1 - (LINK_BYTES if count > 1 else 0)


def fewest_blocks(length: int, size: int) -> int:
    """For a payload of `length` bytes under a modulus of `size` bytes."""
    return 1 if length <= _capacity(size, 1) else -(-length // _capacity(size, 2))


def split(data: bytes, size: int, count: int, link: bytes) -> list[bytes]:
    """The bodies of `count` blocks."""
    room = _capacity(size, count)
    return [
        bytes([index << 4 | count - 1])
        + (link if count > 1 else b"")
        + data[index * room : (index + 1) * room].ljust(room, b"\0")
        for index in range(count)
    ]


def join(bodies: list[bytes]) -> bytes:
    """The padded payload, if these are all the blocks of one answer, in order."""
    count = len(bodies)
    start = 1 + (LINK_BYTES if count > 1 else 0)
    for index, body in enumerate(bodies):
        if body[0] != index << 4 | count - 1 or body[1:start] != bodies[0][1:start]:
            raise FrameError("the blocks are not those of one answer")
    return b"".join(body[start:] for body in bodies)


def rnd1_places(size: int) -> slice:
    return slice(size // NONCE_BYTES - 2, size, size // NONCE_BYTES)


def rnd2_places(size: int) -> slice:
    return slice(0, size, size // NONCE_BYTES)


@cache
def body_places(size: int) -> tuple[int, ...]:
    every = range(size)
    taken = {*every[rnd1_places(size)], *every[rnd2_places(size)], size - 1}
    return tuple(place for place in every if place not in taken)


def mask_blocks(size: int, mix: Mix) -> int:
    """How many AES blocks one mask takes."""
    return -(-body_size(size) // 16) if mix == "masked" else 0


def _masked(body: bytes, rnd2: bytes, mix: Mix) -> bytes:
    return AES.new(rnd2, AES.MODE_CTR, nonce=b"").encrypt(body) if mix == "masked" else body


def mix_block(size: int, rnd1: bytes, rnd2: bytes, body: bytes, mix: Mix) -> bytearray:
    """M, little-endian. Its top byte stays zero, so that M < n."""
    block = bytearray(size)
    block[rnd1_places(size)] = rnd1
    block[rnd2_places(size)] = rnd2
    for place, byte in zip(body_places(size), _masked(body, rnd2, mix), strict=True):
        block[place] = byte
    return block


def unmix_block(block: bytes, rnd1: bytes, mix: Mix) -> bytes | None:
    """The body, if this block carries `rnd1`."""
    size = len(block)
    if not compare_digest(block[rnd1_places(size)] + block[-1:], rnd1 + b"\0"):
        return None
    return _masked(bytes(block[p] for p in body_places(size)), block[rnd2_places(size)], mix)
