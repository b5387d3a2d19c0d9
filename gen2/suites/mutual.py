"""A small shared-key suite with mutual authentication and a protected channel.

The standard leaves every such suite to other documents. This one is the project's own, so that
AuthComm, SecureComm, KeyUpdate and the privileges of keys can really be carried out.
"""

from hmac import compare_digest
from typing import Final

from Crypto.Cipher import AES
from Crypto.Hash import CMAC

from gen2.bits import Bits, from_bytes, from_int
from gen2.errors import FrameError

CSI: Final = 0xD5
KEY_BYTES: Final = 16
NONCE_BITS: Final = 64  # and the length of a proof or a MAC
COUNTER_BITS: Final = 16
OVERHEAD: Final = COUNTER_BITS + NONCE_BITS


def cmac(key: bytes, label: str, bits: Bits) -> bytes:
    padded = int(bits or "0", 2).to_bytes((len(bits) + 7) // 8)
    message = label.encode() + b"\0" + len(bits).to_bytes(2) + padded
    return CMAC.new(key, message, ciphermod=AES).digest()


def proof(key: bytes, label: str, bits: Bits) -> Bits:
    return from_bytes(cmac(key, label, bits))[:NONCE_BITS]


def tag_key(master: bytes, key_id: int, uii: bytes) -> bytes:
    """A tag's own key, so that it proves this UII and no other."""
    return cmac(master, "key", from_int(key_id, 8) + from_bytes(uii))


def aes_blocks(bits: Bits) -> int:
    """What one pass over a message costs, with one block for its label."""
    return 1 + -(-len(bits) // 128)


class Envelope:
    """Counter ‖ payload ‖ MAC, under the key of one authentication."""

    def __init__(self, key: bytes, nonces: Bits) -> None:
        self._key = cmac(key, "session", nonces)

    def seal(self, purpose: str, counter: int, payload: Bits, encrypted: bool) -> Bits:
        head = from_int(counter, COUNTER_BITS)
        body = head + (self._xor(purpose, head, payload) if encrypted else payload)
        return body + proof(self._key, f"{purpose} mac {encrypted:d}", body)

    def open(self, purpose: str, message: Bits, encrypted: bool) -> tuple[int, Bits]:
        """The counter and the payload, or `FrameError`."""
        body, mac = message[:-NONCE_BITS], message[-NONCE_BITS:]
        expected = proof(self._key, f"{purpose} mac {encrypted:d}", body)
        if len(message) < OVERHEAD or not compare_digest(mac, expected):
            raise FrameError("the MAC is wrong")
        head, payload = body[:COUNTER_BITS], body[COUNTER_BITS:]
        return int(head, 2), self._xor(purpose, head, payload) if encrypted else payload

    def _xor(self, purpose: str, head: Bits, payload: Bits) -> Bits:
        cipher = AES.new(cmac(self._key, f"{purpose} stream", head), AES.MODE_CTR, nonce=b"")
        stream = from_bytes(cipher.encrypt(bytes(len(payload) // 8 + 1)))[: len(payload)]
        return from_int(int(payload or "0", 2) ^ int(stream or "0", 2), len(payload))
