"""The keys and judges of attackers that set out to learn something."""

from copy import deepcopy
from importlib.util import find_spec
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from scenarios.attackers.agents.eavesdropper import Eavesdropper
from scenarios.attackers.agents.lattice import Lattice
from scenarios.attackers.agents.power import PowerAnalysis
from scenarios.attackers.agents.predictor import Predictor
from scenarios.attackers.agents.rogue import RogueReader
from scenarios.attackers.agents.tracker import Method, Tracker
from scenarios.attackers.api import Attacker, Knowledge
from scenarios.attackers.base import AimedSpec, AttackerSpec, ListeningSpec, Table
from scenarios.attackers.specs import judging
from scenarios.attackers.truth import Truth
from scenarios.schema.base import one_of, problem

_FORETOLD = 4  # words that a prediction must get right; by luck, once in 2^64


class _ConfirmedSpec(AttackerSpec):
    def shown(self, learned: Table, claims: Table, truth: Truth) -> Table:
        return learned | {"confirmed": judging.confirmed(claims, truth)}


class EavesdropperSpec(_ConfirmedSpec, ListeningSpec):
    kind: Literal["eavesdropper"]

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Eavesdropper(knowledge)

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return truth.owners(judging.hex_list(claims, "epcs"))


class PredictorSpec(_ConfirmedSpec, ListeningSpec):
    kind: Literal["predictor"]

    EVERY_STEP: ClassVar[bool] = True

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Predictor(knowledge)

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        """The tags whose generators are really about to give the words that it names."""
        foretold = {each["epc"]: each["next"] for each in claims.get("generators", ())}
        found = []
        for member in truth.members.values():
            tag = member.actor.tag
            if words := foretold.get(tag.memory.epc.hex().upper(), foretold.get(None)):
                generator = deepcopy(tag.generator)
                if words.split()[:_FORETOLD] == [
                    f"{generator.draw():04X}" for _ in range(_FORETOLD)
                ]:
                    found.append(member.name)
        return found


class TrackerSpec(AttackerSpec):
    kind: Literal["tracker"]
    by: Annotated[list[Annotated[Method, one_of(Method)]], Field(min_length=1), judging.LISTED] = [
        "epc",
        "tid",
        "select",
        "marker",
        "prng",
    ]

    BY_SENDER: ClassVar[bool] = True

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Tracker(knowledge, self.by)

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return [name for _, name in self._trails(claims, truth) if name]

    def shown(self, learned: Table, claims: Table, truth: Truth) -> Table:
        guesses, who = claims.get("guesses", ()), truth.senders.get
        trails = self._trails(claims, truth)
        shown: Table = {
            f"followed_by_{by}": len({name for method, name in trails if name and method == by})
            for by in self.by
        }
        shown["false_trails"] = sum(name is None for _, name in trails)
        if guesses:
            shown["guesses"] = len(guesses)
            shown["guesses_right"] = sum(who(g["earlier"]) == who(g["later"]) for g in guesses)
            shown["right_by_chance"] = round(sum(1 / each["among"] for each in guesses), 1)
        return shown

    @staticmethod
    def _trails(claims: Table, truth: Truth) -> list[tuple[str, str | None]]:
        """Each trail's method, with the tag if all its sightings were truly of one."""
        found = []
        for method, sightings in claims.get("trails", ()):
            name, *others = {truth.senders.get(time) for time in sightings}
            found.append((method, name if name in truth.members and not others else None))
        return found


class RogueReaderSpec(_ConfirmedSpec):
    kind: Literal["rogue-reader"]

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return RogueReader(knowledge)

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return truth.owners(judging.hex_list(claims, "epcs", "uiis_with_signature"))


class LatticeSpec(AimedSpec):
    kind: Literal["lattice"]

    BY_SENDER: ClassVar[bool] = True

    @model_validator(mode="after")
    def _has_flint(self) -> Self:
        if find_spec("flint") is None:
            remedy = "install it with `pip install python-flint`"
            raise problem(f"this attacker needs python-flint; {remedy}", "kind")
        return self

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Lattice(judging.granted(knowledge, ["credentials"], self.tag, truth))

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return [
            name
            for each in claims.get("recognised", ())
            for name in truth.owners([bytes.fromhex(each["uii"])])
            if truth.senders.get(each["time"]) == name
        ]


class PowerAnalysisSpec(AimedSpec):
    kind: Literal["power-analysis"]

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return PowerAnalysis(knowledge)

    def measures_power(self) -> bool:
        return True

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return judging.keys_found(claims, truth)
