"""The reader's half of the `keytable` suite."""

from hmac import compare_digest

from gen2.bits import Bits, from_bytes, to_bytes
from gen2.crypto.entropy import Entropy
from gen2.crypto.keytable import Cipher
from gen2.errors import FrameError, UsageError
from gen2.frames import commands as c
from gen2.frames.codes import ErrorCode
from gen2.suites import keytable
from gen2.suites.keytable import COUNTER_BYTES, MESSAGE_BYTES, NONCE_BYTES, READER, Carried
from gen2.units import Picoseconds
from gen2.verification import Decision, Verdict
from reader.access import Singulated
from reader.authentication import Authentication
from reader.errors import NoChannel, TagError
from reader.wrapping import WrappingChannel


class KeyTable:
    name = "keytable"

    def __init__(
        self, cipher: Cipher, issuer_key: bytes, entropy: Entropy, reuse_rnd1: bool = False
    ) -> None:
        self._cipher, self._issuer_key = cipher, issuer_key
        self._entropy, self._reuse_rnd1 = entropy, reuse_rnd1

    async def challenge(
        self, tag: Singulated, deadline: Picoseconds, record: Authentication
    ) -> Decision:
        radio, address = tag.transceiver, keytable.address(tag.epc)
        entropy = self._entropy.stream("stuck") if self._reuse_rnd1 else self._entropy
        rnd1 = entropy.read(NONCE_BYTES)
        message = from_bytes(self._cipher.encrypt(rnd1, address, entropy, radio.next_start))
        try:
            answer, response = await tag.transact(
                c.Authenticate(csi=keytable.CSI, message=message), deadline
            )
        except TagError as error:
            if error.code != ErrorCode.CRYPTO_SUITE:
                raise
            record.suite, record.rnd1, tag.lost, tag.channel = self.name, rnd1, True, None
            reason = "the tag refused the challenge: a wrong table, destination or time, or damage"
            return Decision(Verdict.BAD_RESPONSE, reason)
        record.suite, record.rnd1, tag.channel = self.name, rnd1, None
        record.rnd1_spans.append((response.start, response.end))
        if response.signal:
            record.ciphertext_spans.append((response.signal.start, response.signal.end))
        record.ciphertext = to_bytes(answer)
        plain = self._cipher.decrypt(record.ciphertext, READER, radio.clock.now)
        if len(plain) != 3 * NONCE_BYTES or not compare_digest(plain[:NONCE_BYTES], rnd1):
            raise FrameError("this is the answer to another challenge")
        rnd2, mark = plain[NONCE_BYTES:-NONCE_BYTES], plain[-NONCE_BYTES:]
        record.uii = tag.epc
        if not compare_digest(mark, keytable.mark(self._issuer_key, tag.epc)):
            return Decision(Verdict.BAD_SIGNATURE, "the tag's mark is not this UII's")
        tag.channel = KeyTableChannel(self._cipher, tag, rnd2, self._entropy)
        return Decision(Verdict.AUTHENTIC)


class KeyTableChannel(WrappingChannel):
    def __init__(self, cipher: Cipher, tag: Singulated, rnd2: bytes, entropy: Entropy) -> None:
        self._cipher, self._rnd2, self._entropy = cipher, rnd2, entropy
        self._radio, self._address = tag.transceiver, keytable.address(tag.epc)
        self._counter = 0

    async def carry(self, tag: Singulated, command: c.Command) -> Bits:
        # Sending it in the clear instead would betray a caller who counts on the channel.
        if not keytable.is_carried(command):
            raise NoChannel("the keytable suite carries only Read and BlockWrite of User memory")
        return await super().carry(tag, command)

    def seal(self, command: Bits) -> Bits:
        self._counter += 1
        if self._counter >= 256**COUNTER_BYTES:
            raise UsageError("this channel has carried 65,535 commands; authenticate again")
        plain = Carried(self._rnd2, self._counter, command).encode()
        packets = self._cipher.encrypt(plain, self._address, self._entropy, self._radio.next_start)
        if len(packets) > MESSAGE_BYTES:
            raise UsageError(
                f"this command takes {len(packets)} bytes, and SecureComm holds {MESSAGE_BYTES}; "
                "write fewer words at a time"
            )
        return from_bytes(packets)

    def open(self, response: Bits) -> Bits:
        plain = self._cipher.decrypt(to_bytes(response), READER, self._radio.clock.now)
        rnd2, counter, reply = Carried.decode(plain)
        if not compare_digest(rnd2, self._rnd2) or counter != self._counter:
            raise FrameError("this is the reply to another command")
        return reply
