"""Both halves of the `mutual` suite, from a scenario's settings."""

from gen2.crypto.entropy import Entropy
from gen2.suites.mutual import KEY_BYTES, tag_key
from reader.suites import mutual as reader_side
from scenarios.roster import Parts, Workshop
from tag.suites import mutual as tag_side

_KEYS_PER_TAG = 2


def _master(workshop: Workshop, standing: str = "genuine") -> bytes:
    return workshop.entropy.stream(f"{standing} mutual master").read(KEY_BYTES)


def tag_half(workshop: Workshop, parts: Parts) -> tag_side.Mutual:
    master = _master(workshop, parts.spec.credential)
    keys = [tag_key(master, key_id, parts.uii) for key_id in range(_KEYS_PER_TAG)]
    return tag_side.Mutual(keys, parts.entropy, parts.processor)


def reader_half(workshop: Workshop, entropy: Entropy) -> reader_side.Mutual:
    return reader_side.Mutual(_master(workshop), entropy, workshop.auth.reuse_rnd1)
