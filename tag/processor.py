"""The tag's processor: it turns counted operations into virtual time."""

from dataclasses import dataclass
from typing import NamedTuple

from gen2.units import SECOND, Picoseconds


@dataclass(frozen=True)
class Speeds:
    """Assumptions for a small tag. Only multiplications and AES blocks take time."""

    clock_hz: int = 1_000_000
    cycles_per_mac: int = 10
    cycles_per_aes: int = 1000


class Job(NamedTuple):
    start: Picoseconds
    end: Picoseconds
    multiplications: int


class Processor:
    """Does one job at a time, in order. Jobs are booked ahead of the clock."""

    def __init__(self, speeds: Speeds) -> None:
        self.speeds = speeds
        self.jobs: list[Job] = []  # of the latest exchange
        self._free_at: Picoseconds = 0

    def begin(self, now: Picoseconds) -> None:
        self.jobs = []
        self._free_at = now

    def run(self, earliest: Picoseconds, multiplications: int = 0, aes: int = 0) -> Picoseconds:
        """Book a job whose input is there at `earliest`, and return when it ends."""
        speeds = self.speeds
        cycles = multiplications * speeds.cycles_per_mac + aes * speeds.cycles_per_aes
        start = max(earliest, self._free_at)
        self._free_at = start - (-cycles * SECOND // speeds.clock_hz)
        self.jobs.append(Job(start, self._free_at, multiplications))
        return self._free_at

    def stop(self, now: Picoseconds) -> None:
        """Drop what was booked but is not done."""
        while self.jobs and self.jobs[-1].end > now:
            self.jobs.pop()
        self._free_at = min(self._free_at, now)
