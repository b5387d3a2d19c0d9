"""The runner's side of one attacker: it lends the means, and judges against the truth."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from reader.actor import Reader
from reader.inventory import Inventory, Plan
from scenarios.attackers.base import Acceptance, AttackerResult, AttackerSpec, Check, Evidence, Turn
from tag.actor import TagActor
from tag.machine import Tag
from tag.population import Broadcast

if TYPE_CHECKING:
    from scenarios.session import Session


class Stage:
    def __init__(self, spec: AttackerSpec, session: "Session") -> None:
        self._spec, self._session = spec, session
        self._attacker = spec.build(session.workshop.entropy.stream(f"attacker {spec.label}"))
        self._reader = session.reader
        self._acceptances: list[Acceptance] = []
        self._accounts: list[str] = []
        session.air.listeners.append(self._attacker.hear)

    async def take_turn(self, reader: Reader) -> Turn | None:
        """None if the attacker does nothing on the air."""
        before = len(self._acceptances)
        self._reader, self._accounts = reader, []
        await self._attacker.attack(self)
        if not self._accounts:
            return None
        victims = self._victims(self._acceptances[before:])
        account = "; ".join(self._accounts)
        if victims:
            account += f", and took it for {', '.join(victims[:3])}{', ...' * (len(victims) > 3)}"
        return Turn(self._spec.label, self._spec.kind, bool(victims), account)

    async def pose(self, tags: Sequence[Tag], check: Check) -> None:
        air, genuine = self._session.air, self._session.population
        await air.clock.sleep_until(self._reader.transceiver.next_start)
        genuine.withdraw()
        impostors = Broadcast(air)
        impostors.add(TagActor(self._spec.label, tag, air) for tag in tags)
        try:
            found = await self._check(check, len(tags))
        finally:
            air.receivers.remove(impostors)
            impostors.withdraw()
            genuine.restore()
        self._acceptances += found
        outcomes = Counter(each.verdict or "read" for each in found)
        tally = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
        self._accounts.append(f"the reader ran {check}: {tally or 'no tags'}")

    async def _check(self, check: Check, count: int) -> list[Acceptance]:
        inventory = Inventory(self._reader.transceiver, Plan(), max_reads=16 * (count + 1))
        found = []
        async for read, tag in inventory.singulate(access=check == "authenticate"):
            if tag:
                record = await self._reader.authenticate(tag)
                found.append(Acceptance(record.uii, record.verdict))
            else:
                found.append(Acceptance(read.epc, None))
        return found

    def _victims(self, acceptances: list[Acceptance]) -> list[str]:
        uiis = {name: member.uii for name, member in self._session.members.items()}
        return self._spec.victims(self._attacker.learned(), Evidence(uiis, acceptances))

    def result(self) -> AttackerResult:
        spec, victims = self._spec, self._victims(self._acceptances)
        result = AttackerResult(
            spec.label, spec.kind, bool(victims), victims, self._attacker.learned()
        )
        if spec.expect and spec.expect.succeeded not in (None, result.succeeded):
            result.failures.append(f"expected it to {'fail' if victims else 'succeed'}")
        return result
