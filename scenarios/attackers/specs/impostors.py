"""The keys of attackers that want the reader to take them for a tag."""

from collections.abc import Callable
from typing import Annotated, Final, Literal

from scenarios.attackers.agents.clone import Clone
from scenarios.attackers.agents.relay import Relay
from scenarios.attackers.agents.replay import Replay
from scenarios.attackers.api import MAX_DELAY_US, Attacker, Knowledge
from scenarios.attackers.base import AimedSpec, AttackerSpec, Check, CheckedSpec, Table
from scenarios.attackers.specs import judging
from scenarios.attackers.truth import RABIN_SUITES, Truth
from scenarios.schema.base import number, one_of

_KEYS: Final = ("reader-key", "credentials")
RelayMode = Literal["frames", "stall"]


class ReplaySpec(AttackerSpec):
    kind: Literal["replay"]

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Replay(knowledge)

    def reader_check(self, claims: Callable[[], Table], truth: Truth) -> Check:
        return "inventory" if claims().get("check") == "inventory" else "authenticate"

    def untried(self, claims: Table, truth: Truth) -> str | None:
        if claims["recordings"]:
            return None
        return "it had heard no tag; put an `inventory` or `authenticate` step before its turn"


class CloneSpec(CheckedSpec, AimedSpec):
    kind: Literal["clone"]
    grants: Annotated[list[Annotated[str, one_of(_KEYS)]], judging.LISTED] = []

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Clone(judging.granted(knowledge, self.grants, self.tag, truth))

    def untried(self, claims: Table, truth: Truth) -> str | None:
        if not claims.get("copies"):
            return judging.NO_TAG
        if "reader-key" in self.grants and not claims["uiis_with_signature"]:
            return judging.UNANSWERED if truth.within_reach(RABIN_SUITES) else None
        return None


class RelaySpec(CheckedSpec, AimedSpec):
    kind: Literal["relay"]
    mode: Annotated[RelayMode, one_of(RelayMode)] = "frames"
    delay_us: Annotated[float, number(0, MAX_DELAY_US)] = 1

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Relay(knowledge, self.delay_us, self.mode == "stall")
