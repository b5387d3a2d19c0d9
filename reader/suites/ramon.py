"""The reader's half of the Montgomery-Rabin suite, over Authenticate."""

from dataclasses import dataclass

from gen2.bits import Bits, to_bytes
from gen2.crypto.entropy import Entropy
from gen2.crypto.rabin import PrivateKey
from gen2.errors import FrameError
from gen2.frames.commands import Authenticate
from gen2.suites import blocks, chaining
from gen2.units import Picoseconds
from gen2.verification import Credential
from reader.access import Singulated
from reader.authentication import Authentication
from reader.suites.schedule import messages, opening


def decrypt(key: PrivateKey, ciphertext: bytes, rnd1: bytes, mix: blocks.Mix) -> Credential:
    """The credential in an answer to `rnd1`, or `FrameError`."""
    public, size = key.public, key.public.size
    bodies = []
    for index in range(len(ciphertext) // size):
        square = int.from_bytes(ciphertext[index * size :][:size], "little") << public.r_bits
        nonce = rnd1[index * blocks.NONCE_BYTES :][: blocks.NONCE_BYTES]
        candidates = [root.to_bytes(size, "little") for root in key.roots(square % public.n)]
        found = [body for block in candidates if (body := blocks.unmix_block(block, nonce, mix))]
        if not found:
            raise FrameError("no root carries RND1")
        bodies.append(found[0])
    return blocks.parse_payload(blocks.join(bodies))


@dataclass
class Ramon:
    key: PrivateKey
    entropy: Entropy
    schedule: chaining.Schedule = "duplex"
    piece_bytes: int = 16
    mix: blocks.Mix = "masked"
    reuse_rnd1: bool = False  # a broken reader, for showing what a replay needs
    name: str = "ramon"

    async def challenge(
        self, tag: Singulated, deadline: Picoseconds, record: Authentication
    ) -> Credential:
        entropy = self.entropy.stream("stuck") if self.reuse_rnd1 else self.entropy
        rnd1, size = entropy.read(blocks.MAX_BLOCKS * blocks.NONCE_BYTES), self.key.public.size
        count = await self._send(
            opening(self.schedule, self.piece_bytes, rnd1), tag, deadline, record
        )
        record.suite = self.name
        if len(count) != 8 or not 1 <= int(count, 2) <= blocks.MAX_BLOCKS:
            raise FrameError("the block count is malformed")
        record.rnd1 = rnd1[: int(count, 2) * blocks.NONCE_BYTES]
        for message in messages(self.schedule, self.piece_bytes, record.rnd1, size):
            piece = await self._send(message, tag, deadline, record)
            if isinstance(message, chaining.Get | chaining.Swap):
                if len(piece) != 8 * len(
                    chaining.piece_span(message.piece, size, self.piece_bytes)
                ):
                    raise FrameError("a piece has the wrong length")
                record.ciphertext += to_bytes(piece)
        return decrypt(self.key, record.ciphertext, record.rnd1, self.mix)

    async def _send(
        self,
        message: chaining.Message,
        tag: Singulated,
        deadline: Picoseconds,
        record: Authentication,
    ) -> Bits:
        command = Authenticate(csi=chaining.RAMON_CSI, message=message.encode())
        data, response = await tag.transact(command, deadline)
        if not isinstance(message, chaining.Get):
            record.rnd1_spans.append((response.start, response.end))
        if isinstance(message, chaining.Get | chaining.Swap) and response.signal:
            record.ciphertext_spans.append((response.signal.start, response.signal.end))
        return data
