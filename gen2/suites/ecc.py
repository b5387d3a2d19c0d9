"""The bytes of the `ecc` suite: the reader's point, and the tag's certificate and product."""

from dataclasses import replace
from typing import Final

from Crypto.PublicKey import ECC

from gen2.crypto.curves import CURVES, Curve, Point
from gen2.crypto.entropy import Entropy
from gen2.errors import FrameError
from gen2.suites import blocks
from gen2.suites.chaining import Shape
from gen2.verification import Credential

CSI: Final = 0xD3  # from the private range
UNIT: Final = 2  # Open's response counts the answer in words
_VERSION: Final = 1


def header(curve: Curve) -> bytes:
    """It fits the smallest piece, so a tag on another curve refuses the opening command."""
    return bytes([_VERSION, curve.code])


def challenge(curve: Curve, point: Point) -> bytes:
    return header(curve) + b"".join(each.to_bytes(curve.size) for each in point)


def parse_challenge(data: bytes) -> tuple[Curve, Point]:
    for curve in CURVES.values():
        if data[:2] == header(curve) and len(data) == 2 + 2 * curve.size:
            return curve, divmod(int.from_bytes(data[2:]), 1 << 8 * curve.size)
    raise FrameError("the challenge is malformed")


def shape(curve: Curve, answer_length: int) -> Shape:
    return Shape(1, 2 + 2 * curve.size, answer_length)


def certificate(credential: Credential) -> bytes:
    data = credential.public_key + blocks.payload(credential)
    return data + bytes(len(data) % UNIT)


def parse_answer(curve: Curve, data: bytes) -> tuple[Credential, bytes]:
    """The certificate, and the x of the tag's product."""
    key, payload = data[: curve.size + 1], data[curve.size + 1 : -curve.size]
    if not payload:
        raise FrameError("the answer is too short")
    return replace(blocks.parse_payload(payload), public_key=key), data[-curve.size :]


def draw_scalar(curve: Curve, entropy: Entropy) -> int:
    """Its top bit is set, or a ladder's length would give its leading zeros away."""
    top = 1 << curve.order.bit_length() - 1
    return top + entropy.bits(curve.bits + 64) % (curve.order - 1 - top)


def times_generator(curve: Curve, scalar: int) -> Point:
    """By the library, as a reader or a factory would."""
    x, y = ECC.construct(curve=curve.name, d=scalar).pointQ.xy
    return int(x), int(y)


def public_key(curve: Curve, private_key: int) -> bytes:
    """Compressed, as in SEC 1."""
    x, y = times_generator(curve, private_key)
    return bytes([2 | y & 1]) + x.to_bytes(curve.size)


def expected_product(curve: Curve, key: bytes, scalar: int) -> bytes:
    """What the owner of this public key answers to `scalar` times the generator."""
    if key[0] not in (2, 3) or int.from_bytes(key[1:]) >= curve.p:
        raise FrameError("the public key is malformed")
    try:
        point = ECC.import_key(key, curve_name=curve.name).pointQ
    except ValueError:
        raise FrameError("the public key is off the curve") from None
    return int((point * scalar).x).to_bytes(curve.size)
