"""Virtual time against the wall clock."""

import math
import time
from typing import Final

from gen2.units import FOREVER, SECOND, Picoseconds

MAX_SPEED: Final = 10_000  # at which time is skipped; much more, and timestamps would overflow


class Pacer:
    """A line through one moment on both clocks, so that errors do not add up."""

    def __init__(self, now: Picoseconds) -> None:
        self.speed = 1.0
        self._wall, self._virtual = time.monotonic(), now

    def set_speed(self, speed: float, now: Picoseconds) -> None:
        if speed != self.speed:
            self.speed, self._wall, self._virtual = speed, time.monotonic(), now

    def due(self, after_s: float = 0) -> Picoseconds:
        """What the virtual time should be, now or this much later."""
        if self.speed == math.inf:
            return FOREVER
        return self._virtual + round(
            (time.monotonic() + after_s - self._wall) * self.speed * SECOND
        )

    def seconds_until(self, virtual: Picoseconds) -> float:
        return self._wall + (virtual - self._virtual) / SECOND / self.speed - time.monotonic()
