"""The keys and judges of attackers that change or destroy frames."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Final, Literal

from pydantic import BeforeValidator

from gen2.bits import to_bytes
from gen2.errors import FrameError
from gen2.frames.codec import decode_reply, try_command
from gen2.frames.commands import COMMANDS, Command, Lock, Read, ReqRn, Write
from gen2.frames.replies import REPLIES, DataReply, EpcReply, HandleReply, SuccessReply
from gen2.verification import Verdict
from scenarios.attackers.agents.interference import Aim, Flipper, Jammer, Splicer
from scenarios.attackers.api import Attacker, Knowledge
from scenarios.attackers.base import CheckedSpec, Table
from scenarios.attackers.specs import judging
from scenarios.attackers.truth import Truth
from scenarios.schema.base import number, one_of, whole

_NAMES: Final = {kind.NAME.lower().replace("_", "-"): kind.NAME for kind in (*COMMANDS, *REPLIES)}
_known: Any = one_of(_NAMES).func
_FrameName = Annotated[str, BeforeValidator(lambda value: _NAMES[_known(value)])]
_UNANSWERED: Final = ("no-reply", "garbled")
_SINGULATING: Final = ("Select", "Query", "QueryAdjust", "QueryRep", "NAK")

TamperMode = Literal["flip", "flip-anywhere", "splice"]


class _InterfererSpec(CheckedSpec):
    frames: Annotated[list[_FrameName], judging.LISTED] = []
    probability: Annotated[float, number(0, 1)] = 1
    skip: Annotated[int, whole(0, 10**9)] = 0
    limit: Annotated[int, whole(0, 10**9)] | None = None

    NEEDS_TURN: ClassVar[bool] = False

    def aim(self) -> Aim:
        return Aim(self.frames, self.probability, self.skip, self.limit)

    def untried(self, claims: Table, truth: Truth) -> str | None:
        if claims["struck"]:
            return None
        if claims["candidates"]:
            return "it let every frame pass; change `skip`, `probability` or `limit`"
        return f"it struck no frame; {self._wanted()}"

    def _wanted(self) -> str:
        return f"add a step in which {' or '.join(self.frames) or 'any frame'} is sent"


class JammerSpec(_InterfererSpec):
    kind: Literal["jammer"]

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Jammer(knowledge, self.aim())

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return denied(truth)


class TamperSpec(_InterfererSpec):
    kind: Literal["tamper"]
    mode: Annotated[TamperMode, one_of(TamperMode)] = "flip"
    flips: Annotated[int, whole(1, 1024)] = 1

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        if self.mode == "splice":
            return Splicer(knowledge, self.aim())
        return Flipper(knowledge, self.aim(), self.flips, self.mode == "flip-anywhere")

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return misled(truth)

    def _wanted(self) -> str:
        if self.mode == "splice":
            return "a splice needs two answers of Rabin tags, as from two `authenticate` steps"
        if self.mode == "flip" and self.frames:
            return f'{super()._wanted()}, or for a frame with no data set mode = "flip-anywhere"'
        return super()._wanted()


def denied(truth: Truth) -> list[str]:
    """The tags that the reader missed, or gave up on after an access whose frames were harmed."""
    if not truth.harmed:
        return []
    last = {each.tag: each.result for each in truth.outcomes if each.tag in truth.members}
    disturbed = set(_disturbed(truth))

    def unanswered(name: str, result: str) -> bool:
        has_suite = truth.members[name].actor.tag.store.suite is not None
        return result in _UNANSWERED or (result == Verdict.NO_ANSWER and has_suite)

    return [
        name
        for name, result in last.items()
        if result == "missed" or (name in disturbed and unanswered(name, result))
    ]


def _disturbed(truth: Truth) -> Iterator[str]:
    """For each harmed frame of an access, the tag that was being accessed."""
    accessed = None
    for frame in truth.frames:
        if frame.name in _SINGULATING:
            accessed = None
        elif accessed and frame.start in truth.harmed:
            yield accessed
        elif frame.name == HandleReply.NAME:
            accessed = frame.sender


def misled(truth: Truth) -> list[str]:
    """The tags about which the reader now believes something false. Denial does not count."""
    members, forged = truth.members, set(_forgeries(truth))
    return [
        tag
        for tag, do, result, value in truth.outcomes
        if tag in members
        and (
            (result == Verdict.AUTHENTIC and value != members[tag].uii)
            or (result in ("read", "ok") and (tag, do, value) in forged)
        )
    ]


def _forgeries(truth: Truth) -> Iterator[tuple[str, str, bytes | None]]:
    """Each reply that could mislead: the tag, the step, and what the reader would note."""
    command: Command | None = None  # as the reader meant it
    changed = false_cover = False
    for frame in truth.frames:
        harmed = frame.start in truth.harmed
        if frame.from_reader:
            command, changed = try_command(frame.bits), harmed
            continue
        member = truth.members.get(frame.sender)
        if not (member and command and frame.received):
            continue
        if isinstance(command, ReqRn):
            false_cover = harmed
        miscovered = false_cover and isinstance(command, Write)
        try:
            sent, heard = (decode_reply(bits, command) for bits in (frame.bits, frame.received))
        except FrameError:
            continue
        if isinstance(heard, EpcReply) and isinstance(sent, EpcReply):
            if heard.epc != sent.epc == member.uii:  # a false pseudonym is as good as a true one
                yield member.name, "inventory", heard.epc
        elif isinstance(heard, DataReply) and isinstance(command, Read):
            data, start = to_bytes(heard.data), 2 * command.word_ptr
            held = judging.bank_of(member, command.bank)[start:][: 2 * command.word_count or None]
            if heard != sent or (changed and data != held):
                yield member.name, "read", data
        elif isinstance(heard, SuccessReply) and (changed or miscovered):
            yield member.name, "lock" if isinstance(command, Lock) else "write", None
