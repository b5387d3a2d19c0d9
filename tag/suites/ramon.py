"""The tag's half of the Montgomery-Rabin suite, over Authenticate."""

from gen2.bits import Bits, from_bytes, from_int, to_bytes
from gen2.crypto.entropy import Entropy
from gen2.errors import FrameError
from gen2.frames.codes import ErrorCode
from gen2.suites import chaining
from gen2.units import Picoseconds
from tag.answers import Refusal, Result, require
from tag.processor import Processor
from tag.suites.base import Suite
from tag.suites.encryption import Encryption, Recipe


class Ramon(Suite):
    csi = chaining.RAMON_CSI
    PRIVATE = True

    def __init__(self, recipe: Recipe, entropy: Entropy, processor: Processor) -> None:
        self._recipe, self._entropy, self._processor = recipe, entropy, processor
        self._encryption: Encryption | None = None
        self._piece_bytes = 0

    def reset(self, now: Picoseconds) -> None:
        self._encryption = None
        self._processor.stop(now)

    def authenticate(self, message: Bits, now: Picoseconds) -> Result:
        try:
            request = chaining.decode_message(message)
        except FrameError:
            raise Refusal(ErrorCode.NOT_SUPPORTED) from None
        if isinstance(request, chaining.Open):
            return self._open(request, now)
        if self._encryption is None:
            raise Refusal(ErrorCode.NOT_SUPPORTED)
        if not isinstance(request, chaining.Get):
            require(0 < len(request.rnd1) <= 8 * self._piece_bytes)
            self._encryption.put(request.offset, to_bytes(request.rnd1), now)
        if isinstance(request, chaining.Put):
            return Result()
        span = chaining.piece_span(request.piece, self._recipe.key.size, self._piece_bytes)
        piece, ready_at = self._encryption.get(span)
        return Result(from_bytes(piece), ready_at)

    def _open(self, request: chaining.Open, now: Picoseconds) -> Result:
        require(2 <= request.piece_bytes <= 16 and 0 < len(request.rnd1) <= 8 * request.piece_bytes)
        self._piece_bytes = request.piece_bytes
        self._processor.begin(now)
        self._encryption = Encryption(
            self._recipe, self._entropy, self._processor, bool(request.overlap)
        )
        self._encryption.put(0, to_bytes(request.rnd1), now)
        return Result(from_int(self._recipe.block_count, 8))
