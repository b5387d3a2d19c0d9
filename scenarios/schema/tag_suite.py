"""The keys of `[[tags]]` for its crypto suite and its processor."""

from typing import Annotated

from gen2.suites.blocks import MAX_BLOCKS
from scenarios.schema.base import Model, one_of, whole
from scenarios.suites import SUITES
from tag.processor import Processor, Speeds

_SPEEDS = Speeds()


class SuiteKeys(Model):
    suite: Annotated[str, one_of(["none", *SUITES])] = "none"
    rabin_blocks: Annotated[int, whole(1, MAX_BLOCKS)] = 1
    stuck_rnd2: bool = False
    clock_hz: Annotated[int, whole(1000, 10**10)] = _SPEEDS.clock_hz
    cycles_per_mac: Annotated[int, whole(1, 10_000)] = _SPEEDS.cycles_per_mac
    cycles_per_aes: Annotated[int, whole(0, 10**6)] = _SPEEDS.cycles_per_aes

    def build_processor(self) -> Processor:
        return Processor(Speeds(self.clock_hz, self.cycles_per_mac, self.cycles_per_aes))
