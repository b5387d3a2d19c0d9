"""The tags of a run, built from the scenario. Only the runner knows which is which."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from gen2.air.medium import Air
from gen2.crypto.entropy import Entropy
from gen2.frames.commands import Authenticate, FileOpen
from scenarios.keys.keyring import Keyring
from scenarios.schema.auth import AuthSpec
from scenarios.schema.tags import TagSpec
from scenarios.suites import kit
from tag.actor import TagActor
from tag.chip import Chip
from tag.machine import Tag
from tag.power.actor import HarvestingActor
from tag.power.processor import HarvestingProcessor
from tag.processor import Processor

if TYPE_CHECKING:
    from scenarios.schema.scenario import Scenario


class Workshop(NamedTuple):
    """What all the tags and readers of a run are built with."""

    scenario: "Scenario"
    keyring: Keyring
    entropy: Entropy  # the run's own; take a labelled stream from it

    @property
    def auth(self) -> AuthSpec:
        return self.scenario.auth


class Parts(NamedTuple):
    """What one tag's suite is built from."""

    spec: TagSpec
    uii: bytes
    entropy: Entropy
    processor: Processor


class Member(NamedTuple):
    name: str
    group: str
    uii: bytes
    actor: TagActor
    processor: Processor | None


def _tid_prefix(chip: Chip, has_suite: bool) -> bytes:
    """Class E2h with no maker or model, and an XTID header that announces a 48-bit serial."""
    security, files = has_suite and Authenticate in chip.commands, FileOpen in chip.commands
    return bytes([0xE2, 0x80 | security << 6 | files << 5, 0, 0, 0x20, 0])


def build(spec: TagSpec, position: int, workshop: Workshop, air: Air) -> Iterator[Member]:
    """The tags of the table at this position among `[[tags]]`."""
    chip, generator, group = spec.build_chip(), spec.word_source(), spec.group(position)
    locks = spec.locks.settings() if spec.locks else None
    tid_prefix = _tid_prefix(chip, spec.suite != "none")
    has_processor = spec.suite != "none" or spec.supply() is not None
    for name, uii in zip(spec.names(position), spec.epcs(position), strict=True):
        entropy = workshop.entropy.stream(f"tag {name}")
        suite, processor = None, spec.build_processor() if has_processor else None
        if processor and spec.suite != "none":
            parts = Parts(spec, uii, entropy.stream("suite"), processor)
            suite = kit(spec.suite).tag_half(workshop, parts)
        serial = entropy.read(6)
        tag = Tag(
            uii,
            chip=chip,
            tid=tid_prefix + serial if spec.tid is None else spec.tid,
            user=spec.user or b"",
            access_password=int.from_bytes(spec.access_password),
            kill_password=int.from_bytes(spec.kill_password),
            locks=locks,
            rn16=spec.rn16,
            suite=suite,
            entropy=entropy,
            generator=generator,
        )
        actor = (
            HarvestingActor(name, tag, air, spec.distance_m, processor)
            if isinstance(processor, HarvestingProcessor)
            else TagActor(name, tag, air, spec.distance_m)
        )
        actor.present = spec.in_field
        yield Member(name, group, uii, actor, processor)
