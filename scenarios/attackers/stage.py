"""The runner's side of one attacker: it passes frames on, lends the means, and judges."""

import warnings
from typing import TYPE_CHECKING

from gen2.air.medium import Signal
from gen2.bits import Bits
from reader.actor import Reader
from scenarios.attackers import outcomes
from scenarios.attackers.api import Knowledge, Means
from scenarios.attackers.base import AttackerResult, AttackerSpec, Turn
from scenarios.attackers.guard import HOOKS, Guard
from scenarios.attackers.truth import RABIN_SUITES, Truth
from scenarios.attackers.turn import Crew
from scenarios.output.terminal import Notice
from scenarios.steps.base import StepResult

if TYPE_CHECKING:
    from scenarios.session import Session

_NAMED = 3  # victims, in the account of a turn
_NO_TURN = 'it had no turn; add a step with do = "attack"'


class Stage:
    def __init__(self, spec: AttackerSpec, session: "Session") -> None:
        self._spec, self._session = spec, session
        workshop, air = session.workshop, session.air
        self._truth = truth = Truth(session.members, workshop, session.attacker_code)
        self._victims: dict[str, None] = {}
        self._equipment_entropy = workshop.entropy.stream(f"equipment {spec.label}")
        has_key = any(tag.suite in RABIN_SUITES for tag in session.scenario.tags)
        knowledge = Knowledge(
            workshop.entropy.stream(f"attacker {spec.label}"),
            workshop.keyring.rabin.public if has_key else None,
            workshop.auth.mix,
        )
        self._guard = guard = Guard(spec.build(knowledge, truth))
        self._by_turns = spec.NEEDS_TURN and guard.uses("attack")
        self._turns_lacked: str | None = _NO_TURN  # None once any turn was a real attempt
        if spec.BY_SENDER:
            air.listeners.append(self._note_sender)
        if guard.uses("hear"):
            air.listeners.append(guard.hear if spec.hears_tags() else self._hear_reader)
        if guard.uses("interfere"):
            air.interferers.append(self._interfere)
            air.recorders.append(truth.frames.append)
        for member in truth.named(spec.target()) if spec.measures_power() else ():
            if member.processor:
                member.processor.probes.append(guard.measure)

    async def take_turn(self, reader: Reader) -> Turn | None:
        """None if the attacker does nothing on the air."""
        spec, guard, truth = self._spec, self._guard, self._truth
        if not guard.uses("attack"):
            return None
        truth.begin()
        crew = Crew(spec, guard, truth, self._session, reader, self._equipment_entropy)
        await guard.attack(Means(crew.request))
        await crew.finish()
        victims, account = self._judge(), crew.account
        if victims:
            link = ", and took it for" if truth.impersonated() else "; it succeeded against"
            account += f"{link} {', '.join(victims[:_NAMED])}{', ...' * (len(victims) > _NAMED)}"
        if guard.fault:
            account += f"; it was stopped {guard.fault}"
        untried = None if victims or guard.fault else spec.untried(guard.claims(), truth)
        self._turns_lacked = self._turns_lacked and untried
        truth.begin()
        if not (account := account.removeprefix("; ")):
            return None
        return Turn(spec.label, spec.kind, bool(victims), account, guard.fault, untried)

    def after_step(self, result: StepResult) -> None:
        truth = self._truth
        if truth.harmed:
            truth.outcomes += outcomes.of_step(result, self._session)
        if truth.harmed or self._spec.EVERY_STEP:
            self._judge()
        truth.begin()

    def result(self) -> AttackerResult:
        spec, guard = self._spec, self._guard
        self._judge()
        learned = spec.shown(guard.learned(), guard.claims(), self._truth)
        victims = [name for name in self._truth.members if name in self._victims]
        result = AttackerResult(spec.label, spec.kind, bool(victims), victims, learned)
        result.fault = guard.fault
        if guard.fault:
            warnings.warn(f"{spec.label} was stopped {guard.fault}", Notice, stacklevel=1)
        elif not victims:
            result.untried = self._untried()
        if result.untried:
            warnings.warn(f"{spec.label} could not try: {result.untried}", Notice, stacklevel=1)
        expected = spec.expect.succeeded if spec.expect else None
        if expected not in (None, result.succeeded):
            result.failures.append(f"expected it to {'fail' if victims else 'succeed'}")
        elif expected is False and (guard.fault or result.untried):
            cause = "it was stopped" if guard.fault else "it could not try"
            result.failures.append(f"{cause}, so its failure shows nothing")
        return result

    def close(self) -> None:
        self._guard.close()

    def _untried(self) -> str | None:
        if not any(map(self._guard.uses, HOOKS)):
            return f"its class has none of the methods {', '.join(HOOKS)}; check their spelling"
        if self._by_turns:
            return self._turns_lacked
        return self._spec.untried(self._guard.claims(), self._truth)

    def _judge(self) -> list[str]:
        victims = dict.fromkeys(self._spec.victims(self._guard.claims(), self._truth))
        self._victims |= victims
        return list(victims)

    def _note_sender(self, signal: Signal) -> None:
        if signal.bits and not signal.from_reader:
            self._truth.senders[signal.end] = self._session.air.last_source or ""

    def _hear_reader(self, signal: Signal) -> None:
        if signal.from_reader:
            self._guard.hear(signal)

    def _interfere(self, signal: Signal) -> Bits | None:
        if not (signal.from_reader or self._spec.hears_tags()):
            return signal.bits
        bits = self._guard.interfere(signal)
        if bits != signal.bits:
            self._truth.harmed.add(signal.start)
        return bits
