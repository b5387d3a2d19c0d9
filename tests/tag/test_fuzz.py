"""Random commands, damaged frames and power cuts, against what a tag must never do."""

import random

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from gen2 import frames as f
from gen2.bits import flip, from_int
from gen2.crypto.entropy import Entropy
from gen2.frames import Lockable, LockState
from gen2.frames.codec import try_command
from gen2.frames.commands import COMMANDS
from gen2.frames.layout import Kind
from gen2.units import SECOND
from tag import CHIPS, State
from tag.processor import Processor, Speeds
from tag.suites.mutual import Mutual
from tests.support.bench import EPC, PASSWORD, Bench
from tests.support.oracles import hex_bits, sealed

KILL = 0xDEADBEA7
TID, USER = "E2801160200074CF", "C0FEF00D"


def plausible(kind, chance, handle):
    """Mostly small values and the right handle, or little would get past the tag's checks."""
    values = {}
    for part in kind.LAYOUT:
        if part.name == "RN":
            value = handle if chance.random() < 0.9 else chance.getrandbits(16)
        elif part.kind in (Kind.UINT, Kind.EBV):
            large = chance.getrandbits(part.width or 10)
            small = 0 if part.name == "RFU" else chance.randrange(4) % (1 << (part.width or 10))
            value = chance.choice([large, small, small, 0 if part.width > 3 else small])
        else:
            length = chance.choice([0, 1, 2, 8]) * part.unit
            value = from_int(chance.getrandbits(length), length)
        values[part.attribute] = value
    return kind(**values)


class Abuse(RuleBasedStateMachine):
    @initialize(chip=st.sampled_from(list(CHIPS)), permanent=st.booleans())
    def build(self, chip, permanent):
        """The test knows the access password only if the locks hold against it too."""
        state = LockState.PERMALOCKED if permanent else LockState.LOCKED
        self.permanent, self.dead = permanent, False
        self.bench = Bench(
            chip=chip,
            tid=TID,
            user=USER,
            access_password=PASSWORD,
            kill_password=KILL,
            locks=dict.fromkeys(Lockable, state),
            suite=Mutual([bytes(16)], Entropy(b""), Processor(Speeds())),
        )

    def send(self, command):
        reply = self.bench.send(command)
        bits = reply.encode() if reply else ""
        assert not (bits and self.dead)
        for password in (PASSWORD, KILL):
            halves = (hex_bits(f"{half:04X}") for half in divmod(password, 1 << 16))
            assert not any(half in getattr(reply, "data", "") for half in halves)
        if isinstance(reply, f.Rn16Reply) or (isinstance(command, f.ReqRn) and self.opening):
            self.bench.rn = getattr(reply, "rn", self.bench.rn)
        self.opening = self.bench.state is State.ACKNOWLEDGED
        return reply

    opening = False

    def give(self, kind, password):
        for half in divmod(password, 1 << 16):
            cover = self.send(f.ReqRn(self.bench.rn))
            reply = self.send(kind(password=half ^ getattr(cover, "rn", 0)))
        return reply

    def singulate(self, secure):
        for command in (f.Nak(), f.Select(), f.Query()):
            self.send(command)
        self.send(f.Ack(self.bench.rn))
        self.send(f.ReqRn(self.bench.rn))
        if secure and self.permanent:
            self.give(f.Access, PASSWORD)

    @rule(seed=st.integers(0, 2**32), secure=st.booleans())
    def commands(self, seed, secure):
        chance = random.Random(seed)
        for _ in range(40):
            if self.bench.state < State.OPEN and chance.random() < 0.6:
                self.singulate(secure)
            kind = chance.choice([*COMMANDS, f.Read, f.Write, f.BlockWrite])
            if kind in (f.Write, f.Access, f.Kill):
                self.send(f.ReqRn(self.bench.rn))
            bits = plausible(kind, chance, self.bench.rn).encode()
            if chance.random() < 0.2:
                bits = flip(bits, chance.randrange(len(bits)))
                bits = chance.choice([bits, bits[:-1], sealed(bits[:-16])])
            self.send(try_command(bits))

    @rule(off=st.integers(0, 10 * SECOND))
    def power_cut(self, off):
        self.bench.power_cycle(off)

    @rule()
    def t2(self):
        self.bench.tag.t2_expired(self.bench.now)

    @rule(rarely=st.integers(0, 5))
    def kill(self, rarely):
        if rarely == 5:
            self.singulate(secure=False)
            self.dead |= isinstance(self.give(f.Kill, KILL), f.SuccessReply)

    @invariant()
    def locked_memory_is_unchanged(self):
        memory = self.bench.tag.memory
        assert (memory.kill_password, memory.access_password) == (KILL, PASSWORD)
        assert memory.epc_memory.rstrip(b"\0") == bytes.fromhex(EPC)
        assert (memory.tid, memory.user.rstrip(b"\0")) == (bytes.fromhex(TID), bytes.fromhex(USER))
        assert (self.bench.state is State.KILLED) == self.dead


TestAbuse = Abuse.TestCase
TestAbuse.settings = settings(max_examples=60, stateful_step_count=20)
