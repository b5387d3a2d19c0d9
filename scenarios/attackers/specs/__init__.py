"""Each attacker's keys and judge, by its `kind`."""

from typing import Final

from scenarios.attackers.base import AttackerSpec
from scenarios.attackers.specs import custom, impostors, interferers, keytable, listeners

ATTACKERS: Final[dict[str, type[AttackerSpec]]] = {
    "eavesdropper": listeners.EavesdropperSpec,
    "tracker": listeners.TrackerSpec,
    "predictor": listeners.PredictorSpec,
    "rogue-reader": listeners.RogueReaderSpec,
    "lattice": listeners.LatticeSpec,
    "power-analysis": listeners.PowerAnalysisSpec,
    "replay": impostors.ReplaySpec,
    "clone": impostors.CloneSpec,
    "relay": impostors.RelaySpec,
    "tamper": interferers.TamperSpec,
    "jammer": interferers.JammerSpec,
    "known-plaintext": keytable.KnownPlaintextSpec,
    "custom": custom.CustomSpec,
}
