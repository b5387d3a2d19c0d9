"""The reader's half of the `mutual` suite."""

from hmac import compare_digest

from gen2.bits import Bits, from_bytes, from_int, to_bytes
from gen2.crypto.entropy import Entropy
from gen2.errors import FrameError, UsageError
from gen2.frames.commands import Authenticate, KeyUpdate
from gen2.suites import mutual
from gen2.suites.mutual import NONCE_BITS, Envelope, proof
from gen2.units import FOREVER, Picoseconds
from gen2.verification import Decision, Verdict
from reader.access import Singulated
from reader.authentication import Authentication
from reader.errors import GarbledReply
from reader.wrapping import WrappingChannel


class Mutual:
    name = "mutual"

    def __init__(self, master: bytes, entropy: Entropy, reuse_nonce: bool = False) -> None:
        self._master, self._entropy, self._reuse_nonce = master, entropy, reuse_nonce
        self.updated: dict[tuple[bytes, int], bytes] = {}  # by EPC and KeyID

    async def challenge(
        self, tag: Singulated, deadline: Picoseconds, record: Authentication, key_id: int = 0
    ) -> Decision:
        key = self.updated.get((tag.epc, key_id)) or mutual.tag_key(self._master, key_id, tag.epc)
        entropy = self._entropy.stream("stuck") if self._reuse_nonce else self._entropy
        own = from_bytes(entropy.read(NONCE_BITS // 8))
        first = Authenticate(csi=mutual.CSI, message="0" + from_int(key_id, 8) + own)
        answer, response = await tag.transact(first, deadline)
        tag.channel = None
        record.suite, record.rnd1, record.ciphertext = self.name, to_bytes(own), to_bytes(answer)
        record.rnd1_spans.append((response.start, response.end))
        if response.signal:
            record.ciphertext_spans.append((response.signal.start, response.signal.end))
        nonces = own + answer[:NONCE_BITS]
        if not compare_digest(answer[NONCE_BITS:], proof(key, "tag", nonces)):
            raise FrameError("the tag's proof is wrong")
        second = Authenticate(csi=mutual.CSI, message="1" + proof(key, "reader", nonces))
        await tag.transact(second, deadline)
        tag.channel = MutualChannel(self, tag, Envelope(key, nonces))
        record.uii = tag.epc
        return Decision(Verdict.AUTHENTIC)


class MutualChannel(WrappingChannel):
    def __init__(self, suite: Mutual, tag: Singulated, envelope: Envelope) -> None:
        self._suite, self._tag, self._envelope = suite, tag, envelope
        self._counter = 0

    def seal(self, command: Bits) -> Bits:
        return self._seal("command", command, self.encrypted)

    def open(self, response: Bits) -> Bits:
        counter, reply = self._envelope.open("reply", response, self.encrypted)
        if counter != self._counter:
            raise FrameError("this is the reply to another command")
        return reply

    async def use_key(self, key_id: int) -> None:
        """Authenticate again, with another of the tag's keys. The tag gets a new `channel`."""
        record = Authentication(self._tag.epc, self._tag.transceiver.next_start)
        try:
            await self._suite.challenge(self._tag, FOREVER, record, key_id)
        except FrameError:
            raise GarbledReply(f"the tag does not hold the reader's key {key_id}") from None

    async def update_key(self, key_id: int, key: bytes) -> None:
        """Replace one of the tag's keys. This reader uses the new one from then on."""
        if len(key) != mutual.KEY_BYTES:
            raise UsageError(f"this key has {len(key)} bytes; give {mutual.KEY_BYTES}")
        # Wrapped, because only a protected reply can be believed.
        message = self._seal(f"key {key_id}", from_bytes(key), True)
        await self.carry(self._tag, KeyUpdate(key_id=key_id, message=message))
        self._suite.updated[self._tag.epc, key_id] = key

    def _seal(self, purpose: str, payload: Bits, encrypted: bool) -> Bits:
        self._counter += 1
        if self._counter >> mutual.COUNTER_BITS:
            raise UsageError("this channel has carried 65,535 commands; authenticate again")
        return self._envelope.seal(purpose, self._counter, payload, encrypted)
