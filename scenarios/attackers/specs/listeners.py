"""The keys and judges of attackers that set out to learn something."""

from copy import deepcopy
from importlib.util import find_spec
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gen2.errors import needs_package
from scenarios.attackers.agents.eavesdropper import Eavesdropper
from scenarios.attackers.agents.lattice import MAX_REDUCTIONS, Lattice
from scenarios.attackers.agents.power import PowerAnalysis
from scenarios.attackers.agents.predictor import WINDOW, Predictor
from scenarios.attackers.agents.rogue import RogueReader
from scenarios.attackers.agents.tracker import Method, Tracker
from scenarios.attackers.api import Attacker, Knowledge
from scenarios.attackers.base import AimedSpec, AttackerSpec, ListeningSpec, Table
from scenarios.attackers.specs import judging
from scenarios.attackers.truth import RABIN_SUITES, Truth
from scenarios.schema.base import one_of, problem

_FORETOLD = 4  # words that a prediction must get right; by luck, once in 2^64

NEEDS_FLINT = needs_package("the lattice attacker", "python-flint")


def has_flint() -> bool:
    return find_spec("flint") is not None


class _ConfirmedSpec(AttackerSpec):
    def shown(self, learned: Table, claims: Table, truth: Truth) -> Table:
        return learned | {"confirmed": judging.confirmed(claims, truth)}


class EavesdropperSpec(_ConfirmedSpec, ListeningSpec):
    kind: Literal["eavesdropper"]

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Eavesdropper(knowledge)

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return truth.owners(judging.hex_list(claims, "epcs"))

    def untried(self, claims: Table, truth: Truth) -> str | None:
        return None if claims["frames"] else "it heard no frame; add an `inventory` step"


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

    def untried(self, claims: Table, truth: Truth) -> str | None:
        tags = truth.within_reach()
        if claims["longest"] < WINDOW and claims["rn16s_heard"] < WINDOW * max(1, len(tags)):
            return (
                f"it needs {WINDOW} RN16s of one tag, and heard {claims['longest']}; "
                "add steps, since an `inventory` gives one and an access two or more"
            )
        if len(tags) > 1 and not self.hears_tags():
            return "from the reader's side it cannot tell tags apart; leave one tag in the field"
        if any(spec.generator_file or spec.prng or spec.rn16 for _, spec in tags):
            return "it does not look for repeats, as `prng`, `rn16` or `generator_file` give them"
        return None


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
    NEEDS_TURN: ClassVar[bool] = False

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return Tracker(knowledge, self.by)

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return [name for _, name in self._trails(claims, truth) if name]

    def untried(self, claims: Table, truth: Truth) -> str | None:
        if self._tried(claims, truth):
            return None
        if claims["turns"] < 2:
            return "it has met no tag twice; give it two `attack` steps"
        if self.by == ["select"]:
            return "its probes found no tag twice; they need a clean link, and no crowd"
        return "it found no tag in two of its turns; keep one in the field"

    def shown(self, learned: Table, claims: Table, truth: Truth) -> Table:
        guesses, who = claims.get("guesses", ()), truth.senders.get
        trails, tried = self._trails(claims, truth), self._tried(claims, truth)
        shown: Table = {
            f"followed_by_{by}": len({name for method, name in trails if name and method == by})
            for by in tried
        }
        shown["not_tried"] = [by for by in self.by if by not in tried]
        shown["false_trails"] = sum(name is None for _, name in trails)
        if guesses:
            shown["guesses"] = len(guesses)
            shown["guesses_right"] = sum(who(g["earlier"]) == who(g["later"]) for g in guesses)
            shown["right_by_chance"] = round(sum(1 / each["among"] for each in guesses), 1)
        return shown

    def _tried(self, claims: Table, truth: Truth) -> list[Method]:
        """The methods that it could use on two occasions, as any link needs."""
        senders = [truth.senders.get(time) for time in claims.get("epcs_heard", ())]
        uses = claims.get("uses", {}) | {"epc": 1 + len(senders) - len(set(senders))}
        return [by for by in self.by if uses.get(by, 0) > 1]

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

    def untried(self, claims: Table, truth: Truth) -> str | None:
        if not claims["epcs"]:
            return judging.NO_TAG
        if not claims["compared"] and truth.within_reach(RABIN_SUITES):
            return judging.UNANSWERED
        return None


class LatticeSpec(AimedSpec):
    kind: Literal["lattice"]

    BY_SENDER: ClassVar[bool] = True

    @model_validator(mode="after")
    def _has_flint(self) -> Self:
        if not has_flint():
            raise problem(NEEDS_FLINT, "kind")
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

    def untried(self, claims: Table, truth: Truth) -> str | None:
        known = {m.name for m, s in truth.specs(truth.named(self.tag)) if s.suite in RABIN_SUITES}
        if not known:
            return 'it knows no tag with a Rabin suite; give one suite = "ramon"'
        senders = {
            why: known.intersection(map(truth.senders.get, times))
            for why, times in claims["exchanges"].items()
        }
        if senders["examined"]:
            return None
        if senders["too long"]:
            return (
                "it tries only answers of one block; "
                "use a shorter signature or a greater auth.modulus_bits"
            )
        if senders["over budget"]:
            return f"its {MAX_REDUCTIONS} reductions ran out; name one `tag`, among fewer others"
        return "it heard no whole answer of a tag that it knows; add an `authenticate` step"


class PowerAnalysisSpec(AimedSpec):
    kind: Literal["power-analysis"]

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        return PowerAnalysis(knowledge)

    def measures_power(self) -> bool:
        return True

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        return judging.keys_found(claims, truth)

    def untried(self, claims: Table, truth: Truth) -> str | None:
        if all(spec.suite != "ecc" for _, spec in truth.specs(truth.named(self.tag))):
            return 'it reads only the keys of `ecc` tags; give a tag suite = "ecc"'
        if not claims["private_keys"]:
            return "it got no trace; add an `authenticate` step that ends within auth.timeout_ms"
        if bits := judging.leading_key_bits(claims, truth):
            return f"its trace was cut short, after {bits} bits of a key; raise auth.timeout_ms"
        return None
