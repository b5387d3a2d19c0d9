"""The reader's half of the `ecc` suite: it sends r·G, and expects r times the certified key."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from hmac import compare_digest

from gen2.crypto.curves import Curve
from gen2.crypto.entropy import Entropy
from gen2.errors import FrameError
from gen2.suites import ecc
from gen2.suites.chaining import Shape
from gen2.units import Picoseconds
from gen2.verification import Credential
from reader.access import Singulated
from reader.authentication import Authentication
from reader.errors import TagError
from reader.suites.chained import Chaining, Question

_LONGEST_ANSWER = 255 * ecc.UNIT


@dataclass
class Ecc:
    curves: Sequence[Curve]  # tried in order, until the tag takes one
    entropy: Entropy
    chaining: Chaining = field(default_factory=Chaining)
    reuse_point: bool = False  # a broken reader, for showing what a replay needs
    name: str = "ecc"

    async def challenge(
        self, tag: Singulated, deadline: Picoseconds, record: Authentication
    ) -> Credential:
        for curve in self.curves[:-1]:
            try:
                return await self._challenge(curve, tag, deadline, record)
            except TagError:
                if record.suite:
                    raise
                record.start = tag.transceiver.next_start  # the transaction is yet to begin
        return await self._challenge(self.curves[-1], tag, deadline, record)

    async def _challenge(
        self, curve: Curve, tag: Singulated, deadline: Picoseconds, record: Authentication
    ) -> Credential:
        entropy = self.entropy.stream("stuck") if self.reuse_point else self.entropy
        scalar = ecc.draw_scalar(curve, entropy)
        message = ecc.challenge(curve, ecc.times_generator(curve, scalar))
        question = Question(self.name, ecc.CSI, message, ecc.UNIT, partial(_shape, curve))
        await self.chaining.ask(question, tag, deadline, record)
        credential, product = ecc.parse_answer(curve, record.ciphertext)
        if not compare_digest(product, ecc.expected_product(curve, credential.public_key, scalar)):
            raise FrameError("the tag does not hold the certified key")
        return credential


def _shape(curve: Curve, length: int) -> Shape:
    if not 2 * curve.size < length <= _LONGEST_ANSWER:
        raise FrameError("the answer's length is malformed")
    return ecc.shape(curve, length)
