"""`do = "wait"`, `"power"` and `"move"`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Final, Literal

from scenarios.schema.base import number
from scenarios.schema.mentions import Mention
from scenarios.schema.tag_hardware import Metres
from scenarios.steps.base import ReaderStep, Step, StepResult

if TYPE_CHECKING:
    from scenarios.session import Session

MAX_WAIT_MS: Final = 3_600_000


class WaitStep(ReaderStep):
    do: Literal["wait"]
    ms: Annotated[float, number(0, MAX_WAIT_MS)]

    async def run(self, session: "Session") -> StepResult:
        lit = session.air.radio  # whoever's carrier is on keeps it on
        reader = session.readers[lit.name] if lit and not self.reader else self.reader_of(session)
        await reader.wait(self.ms)
        return StepResult(do=self.do)


class PowerStep(ReaderStep):
    do: Literal["power"]
    off_ms: Annotated[float, number(1, MAX_WAIT_MS)] = 1

    async def run(self, session: "Session") -> StepResult:
        await self.reader_of(session).power_cycle(self.off_ms)
        return StepResult(do=self.do)


class MoveStep(Step):
    do: Literal["move"]
    tag: str
    in_field: bool = True
    distance_m: Metres | None = None
    after_ms: Annotated[float, number(0, MAX_WAIT_MS)] = 0

    def mentions(self) -> Iterator[Mention]:
        yield Mention("tag", self.tag, ("tag",))
        for name in self.distance_m if isinstance(self.distance_m, dict) else ():
            yield Mention("reader", name, ("distance_m",))

    async def run(self, session: "Session") -> StepResult:
        session.move(
            self.tag, in_field=self.in_field, distance_m=self.distance_m, after_ms=self.after_ms
        )
        return StepResult(do=self.do)
