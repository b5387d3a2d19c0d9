"""Both halves of the `aes` suite, from a scenario's settings."""

from collections.abc import Callable

from gen2.crypto.entropy import Entropy
from gen2.frames.codes import Bank
from gen2.suites import aes
from gen2.suites.mutual import tag_key
from gen2.units import from_ms
from reader.suites import aes as reader_side
from scenarios.roster import Parts, Workshop
from scenarios.schema.auth import AES_KEY_IDS, AuthSpec
from tag.suites import aes as tag_side


def _keys(workshop: Workshop, key_id: int, standing: str = "genuine") -> Callable[[bytes], bytes]:
    """Each EPC has a key of its own, unless the scenario gives one for all."""
    if (shared := workshop.auth.aes_key) and standing == "genuine":
        return lambda epc: shared
    master = workshop.entropy.stream(f"{standing} aes master").read(aes.KEY_BYTES)
    return lambda epc: tag_key(master, key_id, epc)


def _request(auth: AuthSpec) -> aes.Message:
    if auth.aes_method == "tam1":
        return aes.Tam1(key_id=auth.aes_key_id)
    return aes.Tam2(
        key_id=auth.aes_key_id,
        profile=aes.PROFILES.index(Bank[auth.aes_bank.upper()]),
        offset=auth.aes_offset,
        block_count=auth.aes_blocks - 1,
        prot_mode=int(auth.aes_encrypted),
    )


def tag_half(workshop: Workshop, parts: Parts) -> tag_side.Aes:
    spec = parts.spec
    keys = [
        spec.aes_key or _keys(workshop, key_id, spec.credential)(parts.uii)
        for key_id in range(AES_KEY_IDS)
    ]
    return tag_side.Aes(keys, parts.entropy, parts.processor, spec.stuck_rnd2)


def reader_half(workshop: Workshop, entropy: Entropy) -> reader_side.Aes:
    auth = workshop.auth
    keys, wait = _keys(workshop, auth.aes_key_id), from_ms(auth.aes_wait_ms)
    return reader_side.Aes(keys, entropy, _request(auth), auth.aes_via, wait, auth.reuse_rnd1)
