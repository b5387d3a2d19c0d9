"""A tag's core, driven by hand."""

from dataclasses import replace

from gen2 import frames as f
from gen2.units import US
from tag import CHIPS, Deferred, State, Tag
from tests.support.oracles import hex_bits

EPC = "111122223333444455556666"
PASSWORD = 0xACCEC0DE


class Bench:
    def __init__(self, epc=EPC, chip="standard", changes=(), **options):
        for name in ("tid", "user"):
            if name in options:
                options[name] = bytes.fromhex(options[name])
        self.tag = Tag(bytes.fromhex(epc), chip=replace(CHIPS[chip], **dict(changes)), **options)
        self.now = 0
        self.rn = 0

    @property
    def state(self):
        return self.tag.state

    def send(self, command):
        """The reply, without its timing. An access command gets the tag's handle."""
        if hasattr(command, "handle") and not command.handle:
            command = replace(command, handle=self.rn)
        self.now += 100 * US
        self.answer = self.tag.receive(command, self.now)
        if isinstance(self.answer, Deferred):
            self.now = max(self.now, self.answer.ready_at)
            return self.answer.reply
        return self.answer

    def answers(self, **query):
        return self.send(f.Query(**query)) is not None

    def acknowledge(self, **query):
        self.rn = self.send(f.Query(**query)).rn
        return self.send(f.Ack(self.rn))

    def open(self, password=None):
        self.send(f.Select())
        self.acknowledge()
        self.rn = self.send(f.ReqRn(self.rn)).rn
        if password is not None:
            self.password(f.Access, password)
            assert self.state is State.SECURED
        return self

    def cover(self):
        return self.send(f.ReqRn(self.rn)).rn

    def password(self, kind, value):
        first = self.send(kind(password=value >> 16 ^ self.cover()))
        assert first == f.HandleReply(self.rn)
        return self.send(kind(password=value & 0xFFFF ^ self.cover()))

    def read(self, bank, word=0, count=0):
        """Hex, or the error code."""
        reply = self.send(f.Read(bank, word, count))
        if isinstance(reply, f.ErrorReply):
            return reply.code
        return f"{int(reply.data, 2):0{len(reply.data) // 4}X}"

    def write(self, bank, word, data):
        return self.outcome(f.BlockWrite(bank, word, hex_bits(data)))

    def outcome(self, command):
        """`ok`, an error code, or a reply's data; None for silence."""
        reply = self.send(command)
        if isinstance(reply, f.ErrorReply):
            return reply.code
        if isinstance(reply, f.InProcessReply | f.SizedInProcessReply):
            return int(reply.response, 2) if reply.header else reply.response or "ok"
        return reply and getattr(reply, "data", "ok")

    def lock(self, mask, action):
        return self.outcome(f.Lock(int((mask + action).replace(" ", ""), 2)))

    def power_cycle(self, off=1000 * US):
        self.tag.power_down(self.now)
        self.now += off
        self.tag.power_up(self.now)
