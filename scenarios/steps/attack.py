"""`do = "attack"`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from scenarios.attackers.base import Expect, Turn
from scenarios.steps.base import ReaderStep, StepResult, aligned, counted

if TYPE_CHECKING:
    from scenarios.session import Session


@dataclass(kw_only=True)
class AttackResult(StepResult):
    turns: list[Turn] = field(default_factory=list)

    def summary(self) -> str:
        return counted(len(self.turns), "active attacker")

    def details(self) -> list[str]:
        return aligned(
            (turn.name, "succeeded" if turn.succeeded else "failed", turn.account)
            for turn in self.turns
        )


class AttackStep(ReaderStep):
    do: Literal["attack"]
    expect: Expect | None = None

    async def run(self, session: "Session") -> AttackResult:
        result = AttackResult(do=self.do)
        for stage in session.stages:
            if turn := await stage.take_turn(self.reader_of(session)):
                result.turns.append(turn)
        if self.expect:
            result.expect(
                "succeeded", self.expect.succeeded, any(t.succeeded for t in result.turns)
            )
            if self.expect.succeeded is False:
                stopped = [turn.name for turn in result.turns if turn.fault]
                result.failures += [
                    f"{n} was stopped, so its failure shows nothing" for n in stopped
                ]
        return result
