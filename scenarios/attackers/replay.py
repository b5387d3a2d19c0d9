"""An attacker that poses as the tags it has heard, and plays their answers back."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any, Literal

from gen2.air.medium import Signal
from gen2.bits import Bits
from gen2.crypto.entropy import Entropy
from gen2.errors import FrameError
from gen2.frames.codes import ErrorCode
from gen2.frames.commands import Authenticate
from gen2.frames.conversation import Conversation
from gen2.frames.replies import EpcReply, InProcess
from gen2.suites import chaining
from gen2.units import Picoseconds
from gen2.verification import Verdict
from scenarios.attackers.base import Attacker, AttackerSpec, Check, Evidence, Means
from tag.answers import Refusal, Result
from tag.machine import Tag
from tag.suites.base import Suite

MAX_RECORDINGS = 32  # of each check; the latest are kept


def _question(message: Bits) -> object:
    """What a message asks for, whatever challenge it carries."""
    try:
        request = chaining.decode_message(message)
    except FrameError:
        return None
    return request.piece if isinstance(request, chaining.Get | chaining.Swap) else request.NAME


@dataclass
class Recording:
    epc: bytes
    csi: int | None = None
    answers: dict[object, Bits] = field(default_factory=dict)


class Playback(Suite):
    def __init__(self, recording: Recording) -> None:
        self.csi, self._answers = recording.csi or 0, recording.answers

    def authenticate(self, message: Bits, now: Picoseconds) -> Result:
        answer = self._answers.get(_question(message))
        if answer is None:
            raise Refusal(ErrorCode.NOT_SUPPORTED)
        return Result(answer)


class Replay(Attacker):
    """Its own Gen2 tags make fresh RN16s, handles and CRCs around what was recorded."""

    def __init__(self, entropy: Entropy) -> None:
        self._entropy = entropy
        self._conversation = Conversation()
        self._seen: deque[Recording] = deque(maxlen=MAX_RECORDINGS)
        self._answered: deque[Recording] = deque(maxlen=MAX_RECORDINGS)
        self._check: Check = "inventory"
        self._posing = False

    def hear(self, signal: Signal) -> None:
        frame = self._conversation.follow(signal.from_reader, signal.bits)
        command = self._conversation.command
        if self._posing:
            return
        if isinstance(frame, EpcReply):
            self._seen.append(Recording(frame.epc))
        elif isinstance(frame, Authenticate):
            self._check = "authenticate"
        elif isinstance(frame, InProcess) and isinstance(command, Authenticate) and self._seen:
            recording = self._seen[-1]
            if frame.done and not frame.header:
                if recording.csi is None:
                    self._answered.append(recording)
                recording.csi = command.csi
                recording.answers[_question(command.message)] = frame.response

    def _recordings(self) -> list[Recording]:
        return list({each.epc: each for each in self._answered or self._seen}.values())

    async def attack(self, means: Means) -> None:
        tags = [
            Tag(
                recording.epc,
                suite=Playback(recording) if recording.answers else None,
                entropy=Entropy(self._entropy.read(32)),
            )
            for recording in self._recordings()
        ]
        self._posing = True
        await means.pose(tags, self._check)
        self._posing = False

    def learned(self) -> dict[str, Any]:
        return {"check": self._check, "recordings": len(self._recordings())}


class ReplaySpec(AttackerSpec):
    kind: Literal["replay"]

    def build(self, entropy: Entropy) -> Replay:
        return Replay(entropy)

    def victims(self, learned: dict[str, Any], evidence: Evidence) -> list[str]:
        accepted = (None, Verdict.AUTHENTIC)
        return evidence.owners({a.identity for a in evidence.acceptances if a.verdict in accepted})
