"""Simple power analysis of a scalar multiplication."""

from collections.abc import Sequence
from typing import Any

from scenarios.attackers.api import Attacker, Knowledge


def read_key(trace: Sequence[float]) -> int:
    """The key, if the trace is of double-and-add: a cheap step for each bit, a dear one for a 1."""
    steps = trace[1:-1]  # the first takes the point in, and the last gives the result out
    threshold = (min(steps, default=0) + max(steps, default=0)) / 2
    key = 1
    for energy in steps:
        key = key | 1 if energy > threshold else key << 1
    return key


class PowerAnalysis(Attacker):
    def __init__(self, knowledge: Knowledge | None = None) -> None:
        super().__init__(knowledge)
        self._traces = 0
        self._keys: dict[int, None] = {}

    def measure(self, trace: Sequence[float]) -> None:
        self._traces += 1
        self._keys[read_key(trace)] = None

    def learned(self) -> dict[str, Any]:
        return {"traces": self._traces}

    def claims(self) -> dict[str, Any]:
        return {"private_keys": [f"{key:X}" for key in self._keys]}
