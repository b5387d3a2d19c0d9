"""An attacker that has a distant tag answer for it, and understands nothing of the answer."""

from scenarios.attackers.api import Attacker, Knowledge, Means


class Relay(Attacker):
    def __init__(self, knowledge: Knowledge, delay_us: float, stall: bool) -> None:
        super().__init__(knowledge)
        self._delay_us, self._stall = delay_us, stall

    async def attack(self, means: Means) -> None:
        await means.relay(self._delay_us, self._stall)
