"""The cryptographic generator behind every random choice of a run."""

from hashlib import shake_256


class Entropy:
    """SHAKE-256 in counter mode. Streams with different labels are independent."""

    __slots__ = ("_counter", "_key")

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._counter = 0

    @classmethod
    def from_seed(cls, seed: int) -> "Entropy":
        return cls(b"gen2-emulator seed %d" % seed)

    def stream(self, label: str) -> "Entropy":
        """The same stream for the same label, however much has been drawn from this one."""
        return Entropy(shake_256(b"\1%b\0%b" % (self._key, label.encode())).digest(32))

    def read(self, count: int) -> bytes:
        self._counter += 1
        return shake_256(b"\2%b\0%d" % (self._key, self._counter)).digest(count)

    def bits(self, count: int) -> int:
        return int.from_bytes(self.read((count + 7) // 8)) >> -count % 8
