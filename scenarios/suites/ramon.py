"""Both halves of the Montgomery-Rabin suite, from a scenario's settings."""

from gen2.crypto.entropy import Entropy
from gen2.errors import UsageError
from gen2.suites import blocks
from gen2.suites.chaining import MAX_PIECES
from gen2.suites.schemes import RAMON, Scheme
from reader.suites import ramon as reader_side
from scenarios.roster import Parts, Workshop
from scenarios.suites.chained import chaining, with_transport
from tag.suites import ramon as tag_side
from tag.suites.encryption import Recipe


def tag_half(workshop: Workshop, parts: Parts, scheme: Scheme = RAMON) -> tag_side.Ramon:
    key, spec = workshop.keyring.rabin.public, parts.spec
    payload = blocks.payload(spec.issue(parts.uii, workshop.keyring))
    count = max(spec.rabin_blocks, blocks.fewest_blocks(len(payload), key.size))
    recipe = Recipe(key, payload, count, workshop.auth.mix, scheme, spec.stuck_rnd2)
    if (pieces := recipe.shape.pieces(chaining(workshop.auth).carried_bytes)) > MAX_PIECES:
        raise UsageError(
            f"a {scheme.name} answer of {count} blocks would take {pieces:,} pieces, over the "
            f"limit of {MAX_PIECES:,}; raise auth.block_bytes, or lower rabin_blocks"
        )
    return with_transport(tag_side.Ramon(recipe, parts.entropy, parts.processor), workshop.auth)


def reader_half(workshop: Workshop, entropy: Entropy, scheme: Scheme = RAMON) -> reader_side.Ramon:
    auth, key = workshop.auth, workshop.keyring.rabin
    return reader_side.Ramon(key, entropy, chaining(auth), auth.mix, auth.reuse_rnd1, scheme)
