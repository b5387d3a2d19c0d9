"""`do = "read"`, `"write"`, `"lock"` and `"kill"`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, model_validator

from gen2.bits import to_hex
from gen2.frames.codes import Bank, ErrorCode, error_name
from gen2.frames.commands import Kill
from gen2.verification import Verdict
from reader.access import Singulated
from reader.errors import AirError, GarbledReply, NoChannel, NoReply
from scenarios.roster import Member
from scenarios.schema.base import Model, Password, one_of, whole, words
from scenarios.schema.mentions import Mention
from scenarios.schema.tag_hardware import Locks
from scenarios.steps.base import abridged, aligned, counted
from scenarios.steps.rounds import RoundResult, RoundStep
from tag.chip import MAX_FILE_BLOCKS

if TYPE_CHECKING:
    from scenarios.session import Session

BANKS = {bank.name.lower(): bank for bank in Bank}
_OUTCOMES = [
    "ok",
    NoReply.outcome,
    GarbledReply.outcome,
    NoChannel.outcome,
    *map(error_name, ErrorCode),
]
_OUTCOMES += [verdict.value for verdict in Verdict if verdict is not Verdict.AUTHENTIC]
_MOST_WORDS = 64  # printed for one tag; --json has them all
_Address = Annotated[int, whole(0, 2**32 - 1)]


@dataclass
class Operation:
    tag: str
    epc: str
    outcome: str
    data: str | None = None


@dataclass(kw_only=True)
class AccessResult(RoundResult):
    results: list[Operation] = field(default_factory=list)

    def summary(self) -> str:
        counts = Counter(each.outcome for each in self.results)
        return ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items()) or "no tags"

    def details(self) -> list[str]:
        rows = aligned((each.tag, each.outcome, _shown(each.data or "")) for each in self.results)
        return abridged(rows) + self.remarks()


def _shown(data: str) -> str:
    more = len(data) // 4 - _MOST_WORDS
    return data if more <= 0 else f"{data[: 4 * _MOST_WORDS]} and {counted(more, 'more word')}"


class AccessExpect(Model):
    outcome: Annotated[str, one_of(_OUTCOMES)] | None = None
    count: Annotated[int, whole(0, 10**6)] | None = None


class ReadExpect(AccessExpect):
    data: Annotated[bytes, words(MAX_FILE_BLOCKS)] | None = None


class AccessStep(RoundStep):
    """Does one thing to each tag that it singulates, or to those that `tag` or `epc` picks."""

    tag: str | None = None
    authenticate: bool = False  # first; a suite with a protected channel then carries the command
    expect: AccessExpect | None = None

    def mentions(self) -> Iterator[Mention]:
        yield from super().mentions()
        if self.tag is not None:
            yield Mention("tag", self.tag, ("tag",))

    def concerns(self, member: Member) -> bool:
        return self.tag in (None, member.name, member.group)

    async def operate(self, tag: Singulated) -> bytes | None:
        raise TypeError(f"{type(self).__name__} does not say what it does")

    async def run(self, session: "Session") -> AccessResult:
        result = AccessResult(do=self.do)
        latest: dict[str, Operation] = {}
        async for name, read, tag in self.singulate(session, self.inventory(session), result, True):
            member = session.members.get(name)
            if tag is None or not (self.concerns(member) if member else self.tag is None):
                continue
            latest[name] = operation = Operation(name, to_hex(read.epc), "ok")
            if self.authenticate:
                verdict = (await self.reader_of(session).authenticate(tag)).verdict
                if verdict is not Verdict.AUTHENTIC:
                    operation.outcome = verdict.value
                    continue
            try:
                data = await self.operate(tag)
                operation.data = None if data is None else to_hex(data)
            except AirError as error:
                operation.outcome = error.outcome
        result.results = list(latest.values())
        if self.expect:
            _check(self.expect, result)
        return result


def _check(expect: AccessExpect, result: AccessResult) -> None:
    data = expect.data if isinstance(expect, ReadExpect) else None
    result.expect("count", expect.count, len(result.results))
    if not result.results and (expect.outcome or data is not None):
        result.failures.append("expected a result, found no tag")
    for each in result.results:
        result.expect(f"the outcome for {each.tag} to be", expect.outcome, each.outcome)
        if data is not None:
            result.expect(f"{each.tag} to hold", to_hex(data), each.data or each.outcome)


class _GuardedStep(AccessStep):
    password: Annotated[Password | None, Field(repr=False)] = None  # the access password

    async def secure(self, tag: Singulated) -> None:
        if self.password is not None:
            await tag.access(int.from_bytes(self.password))


class ReadStep(_GuardedStep):
    do: Literal["read"]
    bank: Annotated[str, one_of(BANKS)]
    word: _Address = 0
    count: Annotated[int, whole(0, 255)] = 0
    expect: ReadExpect | None = None

    async def operate(self, tag: Singulated) -> bytes:
        await self.secure(tag)
        return await tag.read(BANKS[self.bank], self.word, self.count)


class WriteStep(_GuardedStep):
    do: Literal["write"]
    bank: Annotated[str, one_of(BANKS)]
    word: _Address = 0
    data: Annotated[bytes, words(MAX_FILE_BLOCKS, least=1)]
    block: bool = False

    async def operate(self, tag: Singulated) -> None:
        await self.secure(tag)
        write = tag.block_write if self.block or tag.channel else tag.write  # Write has no wrapper
        await write(BANKS[self.bank], self.word, self.data)


class LockStep(_GuardedStep):
    do: Literal["lock"]
    locks: Locks

    @model_validator(mode="after")
    def _locks_something(self) -> "LockStep":
        if not self.locks.settings():
            raise ValueError('`locks` is empty; write for example locks = { user = "locked" }')
        return self

    async def operate(self, tag: Singulated) -> None:
        await self.secure(tag)
        await tag.lock(self.locks.settings())


class KillStep(AccessStep):
    do: Literal["kill"]
    password: Annotated[Password | None, Field(repr=False)] = None

    @model_validator(mode="after")
    def _has_the_right(self) -> "KillStep":
        if self.password is None and not self.authenticate:
            raise ValueError("`password` is missing; add the kill password, or authenticate = true")
        return self

    async def operate(self, tag: Singulated) -> None:
        if self.password is not None:
            await tag.kill(int.from_bytes(self.password))
        elif tag.channel:
            await tag.run(Kill())
        else:
            raise NoChannel("the tag's suite cannot carry an authenticated Kill")
