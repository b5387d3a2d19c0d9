"""Attackers that change or destroy frames on their way."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from gen2.bits import Bits, flip
from gen2.crc import with_crc
from gen2.frames import commands as c
from gen2.frames import replies as r
from gen2.frames.conversation import Conversation
from gen2.frames.layout import Frame
from scenarios.attackers.agents.exchanges import Follower
from scenarios.attackers.api import Attacker, Knowledge, Means, Signal


@dataclass(frozen=True)
class Aim:
    """Which frames to act on."""

    frames: Collection[str]  # by name; none means all
    probability: float = 1
    skip: int = 0  # lets this many pass first
    limit: int | None = None


class Interferer(Attacker):
    def __init__(self, knowledge: Knowledge, aim: Aim) -> None:
        super().__init__(knowledge)
        self._aim = aim
        self._conversation = Conversation()
        self._candidates = 0
        self._hits: Counter[str] = Counter()

    def interfere(self, signal: Signal) -> Bits | None:
        frame = self._conversation.follow(signal.from_reader, signal.bits)
        if frame is None or signal.bits is None:
            return signal.bits
        bits = self.harm(frame, signal.bits)
        if bits == signal.bits or not self._strikes(frame):
            return signal.bits
        self._hits[frame.NAME] += 1
        if signal.from_reader:  # replies answer what arrived
            self._conversation.follow(True, bits)
        return bits

    def harm(self, frame: Frame, bits: Bits) -> Bits | None:
        """What would arrive if it struck."""
        return bits

    async def attack(self, means: Means) -> None:
        await means.intercept()

    def learned(self) -> dict[str, Any]:
        return {"struck": dict(self._hits)}

    def claims(self) -> dict[str, Any]:
        return self.learned() | {"candidates": self._candidates}

    def _strikes(self, frame: Frame) -> bool:
        aim = self._aim
        if aim.frames and frame.NAME not in aim.frames:
            return False
        self._candidates += 1
        if self._candidates <= aim.skip or self._hits.total() == aim.limit:
            return False
        return self.knowledge.entropy.bits(32) < aim.probability * 2**32


class Jammer(Interferer):
    def harm(self, frame: Frame, bits: Bits) -> Bits | None:
        return None


class Flipper(Interferer):
    """Flips bits, and mends the CRC."""

    def __init__(self, knowledge: Knowledge, aim: Aim, flips: int, anywhere: bool) -> None:
        super().__init__(knowledge, aim)
        self._flips, self._anywhere = flips, anywhere

    def harm(self, frame: Frame, bits: Bits) -> Bits | None:
        body = bits[: len(bits) - frame.CRC]
        places = list(range(len(body)) if self._anywhere else _payload(frame, len(body)))
        for _ in range(min(self._flips, len(places))):
            body = flip(body, places.pop(self.knowledge.entropy.bits(32) % len(places)))
        return with_crc(body, frame.CRC) if frame.CRC else body


def _payload(frame: Frame, length: int) -> range:
    """Where a frame carries data, given its length without the CRC."""
    if isinstance(frame, r.EpcReply):
        return range(length - 8 * len(frame.epc), length)
    if isinstance(frame, c.Write):
        return range(length - 32, length - 16)
    for name in ("data", "response", "message"):  # each stands just before the handle
        if hasattr(frame, name) and hasattr(frame, "handle"):
            return range(length - 16 - len(getattr(frame, name)), length - 16)
    return range(0)


class Splicer(Interferer):
    """Keeps the first block of the first answer, and puts it in place of every later one's."""

    def __init__(self, knowledge: Knowledge, aim: Aim) -> None:
        super().__init__(knowledge, aim)
        self._kept: dict[range, Bits] = {}  # by place in the ciphertext
        self._follower = Follower(knowledge.public_key)

    def harm(self, frame: Frame, bits: Bits) -> Bits | None:
        if isinstance(frame, c.Command):
            self._follower.command(frame)
            return bits
        exchange, span = self._follower.exchange, self._follower.span
        place = _payload(frame, len(bits) - frame.CRC)
        if not (exchange and span and span.stop <= exchange.block_bytes):
            return bits
        if len(place) != 8 * len(span):
            return bits
        kept = self._kept.setdefault(span, bits[place.start : place.stop])
        return with_crc(bits[: place.start] + kept + bits[place.stop : -frame.CRC])
