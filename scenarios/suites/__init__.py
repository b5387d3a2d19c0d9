"""How each crypto suite is built from a scenario."""

from importlib import import_module
from typing import TYPE_CHECKING, Final, Protocol

if TYPE_CHECKING:
    from gen2.crypto.entropy import Entropy
    from reader import authentication
    from scenarios.roster import Parts, Workshop
    from tag.suites import base

SUITES: Final = {
    "ramon": "scenarios.suites.ramon",
    "rabin": "scenarios.suites.rabin",
    "wipr": "scenarios.suites.wipr",
    "aes": "scenarios.suites.aes",
    "ecc": "scenarios.suites.ecc",
    "keytable": "scenarios.suites.keytable",
    "mutual": "scenarios.suites.mutual",
}


class Kit(Protocol):
    """What each module in the table offers."""

    def tag_half(self, workshop: "Workshop", parts: "Parts") -> "base.Suite": ...

    def reader_half(self, workshop: "Workshop", entropy: "Entropy") -> "authentication.Suite": ...


def kit(suite: str) -> Kit:
    return import_module(SUITES[suite])
