"""Keeps an attacker's faults out of the run."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeVar

from gen2.air.medium import Signal
from gen2.bits import Bits
from gen2.errors import UsageError
from gen2.frames.commands import AccessCommand
from scenarios.attackers.api import Attacker, Means

T = TypeVar("T")

MAX_ANSWER_BITS = 32768  # a ResponseBuffer's
HOOKS = ("hear", "interfere", "measure", "attack")  # through which anything reaches an attacker


class Stopped(Exception):
    """The attacker has broken a rule of the run."""


class Hosted(Attacker):
    """Stands for an attacker that lives elsewhere."""

    hooks: Collection[str] = ()  # the methods that it overrides

    def close(self) -> None:
        """Called once the run is over."""


def is_bits(value: object) -> bool:
    return isinstance(value, str) and not value.strip("01")


class Guard:
    """After its first fault the attacker is called no more, and `fault` says why."""

    def __init__(self, attacker: Attacker) -> None:
        self.attacker = attacker
        self.fault: str | None = None

    def uses(self, hook: str) -> bool:
        if isinstance(self.attacker, Hosted):
            return hook in self.attacker.hooks
        return getattr(type(self.attacker), hook) is not getattr(Attacker, hook)

    def close(self) -> None:
        if isinstance(self.attacker, Hosted):
            self.attacker.close()

    def stop(self, where: str, error: Exception) -> None:
        cause = str(error) if isinstance(error, Stopped) else f"{type(error).__name__}: {error}"
        self.fault = self.fault or f"in {where}: {cause}"[:400]
        self.close()

    def hear(self, signal: Signal) -> None:
        self._call("hear", self.attacker.hear, None, signal)

    def measure(self, trace: Sequence[float]) -> None:
        self._call("measure", self.attacker.measure, None, trace)

    def interfere(self, signal: Signal) -> Bits | None:
        bits = self._call("interfere", self.attacker.interfere, signal.bits, signal)
        if bits is None or (is_bits(bits) and len(bits) == len(signal.bits or "")):
            return bits
        self.stop("interfere", Stopped("return None, or a string of as many bits as the frame has"))
        return signal.bits

    def answer(self, fake: int, command: AccessCommand) -> Bits | None:
        bits = self._call("answer", self.attacker.answer, None, fake, command)
        if bits is None or (is_bits(bits) and len(bits) <= MAX_ANSWER_BITS):
            return bits
        self.stop("answer", Stopped(f"return None, or a string of up to {MAX_ANSWER_BITS} bits"))
        return None

    async def attack(self, means: Means) -> None:
        if self.fault is None:
            try:
                await self.attacker.attack(means)
            except UsageError:
                raise  # the run's own set-up, such as a missing key file
            except Exception as error:
                self.stop("attack", error)

    def learned(self) -> dict[str, Any]:
        return self._table("learned", self.attacker.learned)

    def claims(self) -> dict[str, Any]:
        return self._table("claims", self.attacker.claims)

    def _table(self, where: str, method: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        nothing: dict[str, Any] = {}
        table: object = self._call(where, method, nothing)
        if isinstance(table, dict):
            return table
        self.stop(where, Stopped("return a dict"))
        return {}

    def _call(self, where: str, method: Callable[..., T], otherwise: T, *arguments: object) -> T:
        if self.fault is None:
            try:
                return method(*arguments)
            except Exception as error:
                self.stop(where, error)
        return otherwise
