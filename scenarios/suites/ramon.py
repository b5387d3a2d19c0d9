"""Both halves of the Montgomery-Rabin suite, from a scenario's settings."""

from gen2.crypto.entropy import Entropy
from gen2.suites import blocks
from reader.suites import ramon as reader_side
from scenarios.roster import Parts, Workshop
from tag.suites import ramon as tag_side
from tag.suites.encryption import Recipe


def tag_half(workshop: Workshop, parts: Parts) -> tag_side.Ramon:
    key = workshop.keyring.rabin.public
    payload = blocks.payload(parts.spec.issue(parts.uii, workshop.keyring))
    count = max(parts.spec.rabin_blocks, blocks.fewest_blocks(len(payload), key.size))
    recipe = Recipe(key, payload, count, workshop.auth.mix)
    return tag_side.Ramon(recipe, parts.entropy, parts.processor)


def reader_half(workshop: Workshop, entropy: Entropy) -> reader_side.Ramon:
    auth = workshop.auth
    return reader_side.Ramon(
        workshop.keyring.rabin, entropy, auth.schedule, auth.block_bytes, auth.mix, auth.reuse_rnd1
    )
