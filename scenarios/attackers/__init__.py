"""Attackers, by their `kind`. Each works from frames alone, on the emulated air."""

from typing import Final

from scenarios.attackers.base import AttackerSpec
from scenarios.attackers.eavesdropper import EavesdropperSpec
from scenarios.attackers.replay import ReplaySpec

ATTACKERS: Final[dict[str, type[AttackerSpec]]] = {
    "eavesdropper": EavesdropperSpec,
    "replay": ReplaySpec,
}
