"""`do = "authenticate"`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from gen2.bits import to_hex
from gen2.units import Picoseconds, to_us
from reader.authentication import Authentication
from scenarios.schema.base import Model, VerdictName
from scenarios.schema.mentions import Mention
from scenarios.steps.base import abridged, aligned
from scenarios.steps.rounds import RoundResult, RoundStep
from tag.processor import Job

if TYPE_CHECKING:
    from scenarios.session import Session


@dataclass
class TagVerdict:
    tag: str
    verdict: str
    reason: str | None
    suite: str | None
    epc: str
    uii: str | None
    item: dict[str, str] | None
    possible_clone: bool
    revocation_checked: bool | None
    rnd1: str
    ciphertext: str
    start_us: float
    duration_us: float
    first_ciphertext_us: float | None
    last_rnd1_us: float | None
    multiplications: int
    timeline: dict[str, list[list[float]]]  # spans of rnd1, computing and ciphertext

    @classmethod
    def of(cls, name: str, record: Authentication, jobs: list[Job]) -> "TagVerdict":
        done = [job for job in jobs if record.start <= job.start and job.end <= record.end]
        timeline = {
            "rnd1": _merged(record.rnd1_spans),
            "computing": _merged((job.start, job.end) for job in done),
            "ciphertext": _merged(record.ciphertext_spans),
        }
        return cls(
            tag=name,
            verdict=record.verdict.value,
            reason=record.reason,
            suite=record.suite,
            epc=to_hex(record.epc),
            uii=None if record.uii is None else to_hex(record.uii),
            item=record.item,
            possible_clone=record.possible_clone,
            revocation_checked=record.revocation_checked,
            rnd1=to_hex(record.rnd1),
            ciphertext=to_hex(record.ciphertext),
            start_us=to_us(record.start),
            duration_us=to_us(record.end - record.start),
            first_ciphertext_us=timeline["ciphertext"][0][0] if record.ciphertext_spans else None,
            last_rnd1_us=timeline["rnd1"][-1][1] if record.rnd1_spans else None,
            multiplications=sum(job.work.multiplications for job in done),
            timeline=timeline,
        )


def _merged(spans: Iterable[tuple[Picoseconds, Picoseconds]]) -> list[list[float]]:
    merged: list[list[Picoseconds]] = []
    for start, end in spans:
        if merged and merged[-1][1] == start:
            merged[-1][1] = end
        elif end > start:
            merged.append([start, end])
    return [[to_us(start), to_us(end)] for start, end in merged]


@dataclass(kw_only=True)
class AuthenticateResult(RoundResult):
    results: list[TagVerdict] = field(default_factory=list)

    def summary(self) -> str:
        counts = Counter(each.verdict for each in self.results)
        return ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items()) or "no tags"

    def details(self) -> list[str]:
        rows = aligned(
            (each.tag, each.verdict, f"{each.duration_us / 1000:9.3f} ms", _remark(each))
            for each in self.results
        )
        return abridged(rows) + self.remarks()


def _remark(result: TagVerdict) -> str:
    item = ", ".join(f"{name}: {value}" for name, value in (result.item or {}).items())
    return "; ".join(filter(None, (result.uii and f"UII {result.uii}", item, result.reason)))


class AuthenticateExpect(Model):
    verdict: VerdictName | None = None
    verdicts: dict[str, VerdictName] = {}
    possible_clone: bool | None = None


class AuthenticateStep(RoundStep):
    do: Literal["authenticate"]
    expect: AuthenticateExpect | None = None

    def mentions(self) -> Iterator[Mention]:
        yield from super().mentions()
        for name in self.expect.verdicts if self.expect else ():
            yield Mention("tag", name, ("expect", "verdicts"))

    async def run(self, session: "Session") -> AuthenticateResult:
        result, reader = AuthenticateResult(do=self.do), self.reader_of(session)
        latest: dict[str, TagVerdict] = {}  # a tag that had to be singulated again counts once
        async for name, _, tag in self.singulate(session, self.inventory(session), result, True):
            assert tag
            record = await reader.authenticate(tag)
            member = session.members.get(name)
            jobs = member.processor.jobs if member and member.processor else []
            latest[name] = TagVerdict.of(name, record, jobs)
        result.results = list(latest.values())
        if self.expect:
            self._check(self.expect, result, session)
        return result

    @staticmethod
    def _check(expect: AuthenticateExpect, result: AuthenticateResult, session: "Session") -> None:
        found = {each.tag: each.verdict for each in result.results}
        if expect.verdict and not found:
            result.expect("verdict", expect.verdict, "no tag")
        for each in result.results:
            result.expect(f"{each.tag} to be", expect.verdict, each.verdict)
            result.expect(f"{each.tag}'s possible_clone", expect.possible_clone, each.possible_clone)
        for member in session.members.values():
            wanted = expect.verdicts.get(member.name, expect.verdicts.get(member.group))
            result.expect(f"{member.name} to be", wanted, found.get(member.name, "no such result"))
