"""The keys of `[[tags]]` for its random numbers."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from gen2.crypto.entropy import Entropy
from gen2.crypto.mprng import MPrng, WordSource
from scenarios.schema.base import Model, whole


class PrngSpec(Model):
    key: Annotated[int, whole(0, 0xFFFF)]
    lfsr: Annotated[int, whole(1, 0xFFFF)]


class RandomnessKeys(Model):
    rn16: Annotated[list[Annotated[int, whole(0, 0xFFFF)]], Field(max_length=1000)] = []
    prng: PrngSpec | None = None

    def word_source(self) -> Callable[[Entropy], WordSource]:
        """What gives the tag its generator at each power-up."""
        if pinned := self.prng:
            return lambda entropy: MPrng(pinned.key, pinned.lfsr)
        return MPrng.seeded
