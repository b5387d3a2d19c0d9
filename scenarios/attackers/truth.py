"""What the runner knows and no attacker does."""

import os
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from gen2.air.medium import Transmission
from gen2.units import Picoseconds
from gen2.verification import Credential, Verdict
from tag.actor import TagActor
from tag.states import State

if TYPE_CHECKING:
    from scenarios.roster import Member, Workshop
    from scenarios.schema.tags import TagSpec

RABIN_SUITES = ("ramon", "rabin", "wipr")


def reachable(actor: TagActor) -> bool:
    return actor.path.powers and actor.path.audible and actor.tag.state is not State.KILLED


class Acceptance(NamedTuple):
    """What the reader made of one of an attacker's tags."""

    identity: bytes | None  # the EPC of an inventory, or the UII of an authentication
    verdict: str | None  # None in an inventory


class Outcome(NamedTuple):
    """What the reader made of a genuine tag."""

    tag: str
    do: str
    result: str  # `read`, `missed`, a verdict, or the outcome of an access
    value: bytes | None = None  # the EPC, the UII or the data


@dataclass
class Truth:
    """As of now. The lists hold what happened in the present step or turn."""

    members: "dict[str, Member]"
    workshop: "Workshop"
    attacker_code: str | os.PathLike[str] | None = None  # the file that the user asked to run
    senders: dict[Picoseconds, str] = field(default_factory=dict)  # of replies, by their end
    acceptances: list[Acceptance] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    frames: list[Transmission] = field(default_factory=list)  # kept only if it can interfere
    harmed: set[Picoseconds] = field(default_factory=set)  # starts of frames that it changed

    def begin(self) -> None:
        """Start a step or a turn."""
        for happened in (self.acceptances, self.outcomes, self.frames, self.harmed):
            happened.clear()

    def owners(self, identities: Iterable[bytes | None]) -> list[str]:
        wanted = set(identities)
        return [name for name, member in self.members.items() if member.uii in wanted]

    def impersonated(self) -> list[str]:
        """The tags for which the reader took one of the attacker's."""
        accepted = (None, Verdict.AUTHENTIC)
        return self.owners(a.identity for a in self.acceptances if a.verdict in accepted)

    def named(self, tag: str | None) -> "list[Member]":
        """A tag, a group, or with None every tag."""
        return [m for m in self.members.values() if tag in (None, m.name, m.group)]

    def within_reach(self, suites: Container[str] | None = None) -> "list[tuple[Member, TagSpec]]":
        """The tags that a reader could talk to; with `suites`, only those that have one of them."""
        return [
            (member, spec)
            for member, spec in self.specs(self.named(None))
            if reachable(member.actor) and (suites is None or spec.suite in suites)
        ]

    def specs(self, members: "Sequence[Member]") -> "Iterator[tuple[Member, TagSpec]]":
        tags = self.workshop.scenario.tags
        by_group = {spec.group(position): spec for position, spec in enumerate(tags)}
        return ((member, by_group[member.group]) for member in members if member.group in by_group)

    def credentials(self, tag: str | None) -> tuple[Credential, ...]:
        """Signing is deterministic, so these are the ones that the Rabin-family tags hold."""
        return tuple(
            spec.issue(member.uii, self.workshop.keyring)
            for member, spec in self.specs(self.named(tag))
            if spec.suite in RABIN_SUITES
        )
