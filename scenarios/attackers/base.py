"""What every attacker's table has, how it is judged, and what a run reports of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

from scenarios.attackers.api import Attacker, Knowledge
from scenarios.attackers.truth import Truth
from scenarios.schema.base import Model, Name, one_of
from scenarios.schema.mentions import Mention

Check = Literal["inventory", "authenticate"]
Side = Literal["both", "reader"]
Table = dict[str, Any]


def _outcome(of: "Turn | AttackerResult") -> str:
    if of.succeeded:
        return "succeeded"
    return "was stopped" if of.fault else "could not try" if of.untried else "failed"


@dataclass
class Turn:
    name: str
    kind: str
    succeeded: bool
    account: str
    fault: str | None = None
    untried: str | None = None

    @property
    def outcome(self) -> str:
        return _outcome(self)


@dataclass
class AttackerResult:
    name: str
    kind: str
    succeeded: bool
    victims: list[str]
    learned: Table
    failures: list[str] = field(default_factory=list)
    fault: str | None = None  # why the runner stopped it
    untried: str | None = None  # what it lacked for a real attempt

    @property
    def outcome(self) -> str:
        return _outcome(self)

    @property
    def ok(self) -> bool:
        return not self.failures


class Expect(Model):
    succeeded: bool | None = None


class AttackerSpec(Model):
    """The runner's side of one kind of attacker. Unlike the attacker, it may see the truth."""

    kind: str
    name: Name | None = None
    expect: Expect | None = None

    EVERY_STEP: ClassVar[bool] = False  # its claims go stale, so judge them after each step
    BY_SENDER: ClassVar[bool] = False  # its judge reads `Truth.senders`
    NEEDS_TURN: ClassVar[bool] = True  # if it is active at all, it is only at an `attack` step

    @property
    def label(self) -> str:
        return self.name or self.kind

    def mentions(self) -> Iterator[Mention]:
        yield from ()

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        """The attacker. Give it nothing of `truth` but what the scenario grants."""
        raise TypeError(f"{type(self).__name__} does not say what it builds")

    def hears_tags(self) -> bool:
        return True

    def measures_power(self) -> bool:
        return False

    def target(self) -> str | None:
        """The tag or group at which it aims. None is every tag."""
        return None

    def reader_check(self, claims: Callable[[], Table], truth: Truth) -> Check:
        """What the reader does with the tags that this attacker puts before it."""
        suites = any(spec.suite != "none" for spec in truth.workshop.scenario.tags)
        return "authenticate" if suites else "inventory"

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        """The judgement: the tags against which the attack has succeeded."""
        return truth.impersonated()

    def untried(self, claims: Table, truth: Truth) -> str | None:
        """Asked if it has no victim: what it lacked, so that this says nothing of any defence."""
        return None

    def shown(self, learned: Table, claims: Table, truth: Truth) -> Table:
        """The result's `learned`, to which the runner may add what it has checked."""
        return learned


class AimedSpec(AttackerSpec):
    tag: str | None = None

    def mentions(self) -> Iterator[Mention]:
        if self.tag is not None:
            yield Mention("tag", self.tag, ("tag",))

    def target(self) -> str | None:
        return self.tag


class CheckedSpec(AttackerSpec):
    check: Annotated[Check, one_of(Check)] | None = None

    def reader_check(self, claims: Callable[[], Table], truth: Truth) -> Check:
        return self.check or super().reader_check(claims, truth)


class ListeningSpec(AttackerSpec):
    hears: Annotated[Side, one_of(Side)] = "both"

    def hears_tags(self) -> bool:
        return self.hears == "both"
