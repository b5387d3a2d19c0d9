"""An attacker that only listens, to both directions."""

from typing import Any, Literal

from gen2.air.medium import Signal
from gen2.bits import to_hex
from gen2.crypto.entropy import Entropy
from gen2.frames.conversation import Conversation
from gen2.frames.replies import EpcReply
from scenarios.attackers.base import Attacker, AttackerSpec, Evidence


class Eavesdropper(Attacker):
    def __init__(self) -> None:
        self._conversation = Conversation()
        self._frames = 0
        self._epcs: dict[bytes, None] = {}  # it cannot tell a pseudonym from an identity

    def hear(self, signal: Signal) -> None:
        frame = self._conversation.follow(signal.from_reader, signal.bits)
        self._frames += frame is not None
        if isinstance(frame, EpcReply):
            self._epcs[frame.epc] = None

    def learned(self) -> dict[str, Any]:
        return {"frames": self._frames, "epcs": [to_hex(epc) for epc in self._epcs]}


class EavesdropperSpec(AttackerSpec):
    kind: Literal["eavesdropper"]

    def build(self, entropy: Entropy) -> Eavesdropper:
        return Eavesdropper()

    def victims(self, learned: dict[str, Any], evidence: Evidence) -> list[str]:
        return evidence.owners({bytes.fromhex(epc) for epc in learned["epcs"]})
