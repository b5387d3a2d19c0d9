"""What an attacker is, what it may do, and how it is judged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

from gen2.air.medium import Signal
from gen2.crypto.entropy import Entropy
from gen2.verification import Verdict
from scenarios.schema.base import Model, Name
from scenarios.schema.mentions import Mention
from tag.machine import Tag

Check = Literal["inventory", "authenticate"]


class Means(Protocol):
    """What an attacker can do on its turn."""

    async def pose(self, tags: Sequence[Tag], check: Check) -> None:
        """Put its own tags before the reader, with the genuine ones out of the field."""


class Attacker:
    def hear(self, signal: Signal) -> None:
        """Called as each frame ends."""

    async def attack(self, means: Means) -> None:
        """Called at each `attack` step."""

    def learned(self) -> dict[str, Any]:
        return {}


class Acceptance(NamedTuple):
    """What the reader made of one of an attacker's tags."""

    identity: bytes | None  # the EPC of an inventory, or the UII of an authentication
    verdict: Verdict | None  # None in an inventory


class Evidence(NamedTuple):
    """What the runner knows and the attacker does not."""

    uiis: Mapping[str, bytes]  # every genuine tag's true identity, by name
    acceptances: Sequence[Acceptance]

    def owners(self, identities: set[bytes | None]) -> list[str]:
        return [name for name, uii in self.uiis.items() if uii in identities]


@dataclass
class Turn:
    name: str
    kind: str
    succeeded: bool
    account: str


@dataclass
class AttackerResult:
    name: str
    kind: str
    succeeded: bool
    victims: list[str]
    learned: dict[str, Any]
    failures: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.failures


class Expect(Model):
    succeeded: bool | None = None


class AttackerSpec(Model):
    kind: str
    name: Name | None = None
    expect: Expect | None = None

    @property
    def label(self) -> str:
        return self.name or self.kind

    def mentions(self) -> Iterator[Mention]:
        yield from ()

    def build(self, entropy: Entropy) -> Attacker:
        return Attacker()

    def victims(self, learned: dict[str, Any], evidence: Evidence) -> list[str]:
        """The runner's judgement: the tags against which the attack has succeeded."""
        return []
