"""One answer of the Montgomery-Rabin suite, computed as far as RND1 allows."""

from collections.abc import Iterator
from dataclasses import dataclass

from gen2.crypto.entropy import Entropy
from gen2.crypto.montgomery import MontgomerySquarer
from gen2.crypto.rabin import PublicKey
from gen2.suites import blocks
from gen2.units import Picoseconds
from tag.answers import Breach, require
from tag.processor import Processor


@dataclass(frozen=True)
class Recipe:
    """What a tag encrypts, and how."""

    key: PublicKey
    payload: bytes
    block_count: int
    mix: blocks.Mix = "masked"


class Encryption:
    def __init__(
        self, recipe: Recipe, entropy: Entropy, processor: Processor, overlap: bool
    ) -> None:
        self._recipe, self._processor, self._overlap = recipe, processor, overlap
        self._rnd1_length = blocks.NONCE_BYTES * recipe.block_count
        self._rnd1 = bytearray()
        self._now: Picoseconds = 0
        self._ciphertext = bytearray()
        self._ready_at: list[Picoseconds] = []  # for each byte of ciphertext
        self._work = self._compute(entropy)

    def put(self, offset: int, data: bytes, now: Picoseconds) -> None:
        """Take more of RND1, or the same again, and book all the work that it makes possible."""
        known = self._rnd1[offset : offset + len(data)]
        if not data.startswith(known):
            raise Breach  # one RND2 under two challenges would give M away
        require(offset <= len(self._rnd1) and offset + len(data) <= self._rnd1_length)
        self._rnd1 += data[len(known) :]
        self._now = now
        if self._overlap or len(self._rnd1) == self._rnd1_length:
            next(self._work, None)

    def get(self, span: range) -> tuple[bytes, Picoseconds]:
        """A piece of ciphertext, and when it may leave."""
        require(span.stop <= len(self._ciphertext))  # or its RND1 is not all in
        ready_at = self._ready_at[span.stop - 1 if self._overlap else -1]
        return bytes(self._ciphertext[span.start : span.stop]), ready_at

    def _compute(self, entropy: Entropy) -> Iterator[None]:
        """Yields whenever the next step needs a byte of RND1 that has not come."""
        recipe, size = self._recipe, self._recipe.key.size
        link = entropy.read(blocks.LINK_BYTES)
        for index, body in enumerate(blocks.split(recipe.payload, size, recipe.block_count, link)):
            # The mask needs only RND2, so it is made first, while RND1 may still be on its way.
            rnd2 = entropy.read(blocks.NONCE_BYTES)
            block = blocks.mix_block(size, bytes(blocks.NONCE_BYTES), rnd2, body, recipe.mix)
            self._processor.run(self._now, aes=blocks.mask_blocks(size, recipe.mix))
            yield from self._square(block, index * blocks.NONCE_BYTES)

    def _square(self, block: bytearray, rnd1_start: int) -> Iterator[None]:
        width = self._recipe.key.word_bits // 8
        places = range(len(block))[blocks.rnd1_places(len(block))]
        rnd1_at = {place // width: (place, at) for at, place in enumerate(places, rnd1_start)}
        squarer = MontgomerySquarer(self._recipe.key)
        step = 0
        while not squarer.done:
            if step in rnd1_at:
                place, at = rnd1_at[step]
                while at >= len(self._rnd1):
                    yield
                block[place] = self._rnd1[at]
            word = block[step * width : (step + 1) * width]
            before = squarer.multiplications
            output = squarer.step(int.from_bytes(word, "little") if squarer.needs_word else None)
            done_at = self._processor.run(self._now, squarer.multiplications - before)
            if output is not None:
                self._ciphertext += output.to_bytes(width, "little")
                self._ready_at += [done_at] * width
            step += 1
