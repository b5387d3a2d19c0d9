"""The keys and the judge of a user's own attacker."""

import re
from typing import Annotated, Any, Final, Literal

from pydantic import AfterValidator

from gen2.errors import UsageError
from scenarios.attackers.api import Attacker, Knowledge
from scenarios.attackers.base import AimedSpec, CheckedSpec, ListeningSpec, Table
from scenarios.attackers.specs import judging
from scenarios.attackers.specs.interferers import denied, misled
from scenarios.attackers.truth import Truth
from scenarios.schema.base import Name, number, one_of

_GRANTS: Final = ("reader-key", "credentials", "power-trace")
_GOALS: Final = ("identify", "password", "private-key", "impersonate", "mislead", "deny")


def _identifier(name: str) -> str:
    if not name.isidentifier():
        raise ValueError("this is not the name of a class; name the file with --attacker-code")
    return name


class CustomSpec(CheckedSpec, AimedSpec, ListeningSpec):
    """The scenario names the class. Only whoever runs it can name the file."""

    kind: Literal["custom"]
    class_name: Annotated[Name, AfterValidator(_identifier)]
    grants: Annotated[list[Annotated[str, one_of(_GRANTS)]], judging.LISTED] = []
    goals: Annotated[list[Annotated[str, one_of(_GOALS)]], judging.LISTED] = list(_GOALS[:-1])
    wall_limit_s: Annotated[float, number(0.1, 86_400)] = 30

    def build(self, knowledge: Knowledge, truth: Truth) -> Attacker:
        from scenarios.attackers.custom.remote import Remote

        if truth.attacker_code is None:
            raise UsageError(
                f"the attacker {self.label!r} is Python code, which a scenario cannot run by "
                f"itself; if you trust the file that holds {self.class_name}, "
                "name it with `gen2 run --attacker-code FILE.py`"
            )
        knowledge = judging.granted(knowledge, self.grants, self.tag, truth)
        return Remote(knowledge, truth.attacker_code, self.class_name, self.wall_limit_s)

    def measures_power(self) -> bool:
        return "power-trace" in self.grants

    def victims(self, claims: Table, truth: Truth) -> list[str]:
        told = {m.uii for m in truth.named(self.tag)} if "credentials" in self.grants else ()
        epcs = [epc for epc in judging.hex_list(claims, "epcs") if epc not in told]
        reached = {
            "identify": truth.owners(epcs),
            "password": [name for name, _ in judging.passwords_found(claims, truth)],
            "private-key": judging.keys_found(claims, truth),
            "impersonate": truth.impersonated(),
            "mislead": misled(truth),
            "deny": denied(truth),
        }
        return [name for goal in self.goals for name in reached[goal]]

    def shown(self, learned: Table, claims: Table, truth: Truth) -> Table:
        """Without the secrets that it was granted or could decrypt, should it print them in hex."""
        secrets = []
        if "reader-key" in self.grants:
            key = truth.workshop.keyring.rabin
            secrets = [f"{prime:{form}}" for prime in (key.p, key.q) for form in "xd"]
        if self.grants:
            secrets += [each.signature.hex() for each in truth.credentials(None)]
        if not secrets:
            return learned
        pattern = re.compile("|".join(secrets), re.IGNORECASE)

        def censored(value: Any) -> Any:
            if isinstance(value, dict):
                return {censored(key): censored(each) for key, each in value.items()}
            if isinstance(value, list):
                return [censored(each) for each in value]
            return pattern.sub("(secret)", str(value)) if pattern.search(str(value)) else value

        return dict(censored(learned))
