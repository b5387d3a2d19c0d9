"""Each rule, on signals that keep it and that break it. The link has Tpri = 3.906 µs, FrT = 10%."""

import pytest

from gen2.frames import (
    Ack,
    Authenticate,
    InProcessReply,
    QueryRep,
    Rn16Reply,
    Select,
    SuccessReply,
    Write,
)
from gen2.waveform.limits import TimingCheck
from tests.support.radio import Air, heard

RN16 = Rn16Reply(0x1234)


def opened(**changes):
    air = Air()
    vars(air).update(changes)
    return air.command(air.query())


def working(gap):
    air = opened().command(Authenticate(), wait=80).reply(InProcessReply(0), 1000, pilot=True)
    return air.reply(InProcessReply(1), gap, pilot=True)


def written(wait, pilot=True):
    return opened().command(Write(), wait=80).reply(SuccessReply(), wait, pilot)


CASES = [
    ("delimiter", lambda us: opened(delimiter=us), (11.9, 13.1), (11.4, 13.6)),
    ("Tari", lambda us: opened(tari=us, rtcal=2.8 * us, pulse=0.4 * us), (10, 25), (26,)),
    ("RTcal", lambda us: opened(rtcal=us), (31.25, 37.5), (29.5, 39.5)),
    ("PW", lambda us: opened(pulse=us), (3.4, 6.5), (2.7, 7.2)),
    ("TRcal", lambda us: opened(tpri=us * 3 / 64), (41.3, 112), (39, 116)),
    ("BLF", lambda error: opened(clock=error).reply(RN16), (-0.1, 0.1), (-0.115, 0.115)),
    ("T1", lambda us: opened().reply(RN16, us), (33.2, 44.9), (31.5, 47)),
    ("T2", lambda us: opened().reply(RN16).command(Ack(), us), (11.8, 78), (10, 80)),
    ("T2", lambda us: opened().reply(RN16).command(QueryRep(), us), (5000,), ()),
    ("T4", lambda us: opened().command(QueryRep(), us), (75, 9000), (73,)),
    ("T5", written, (34, 19_990), (20_010,)),
    ("T6", lambda us: working(300).command(Authenticate()).reply(InProcessReply(1), us, True),
     (19_990,), (20_010,)),
    ("T7", working, (250, 19_990), (245, 20_010)),
    ("pilot", lambda pilot: written(500, pilot), (True,), (False,)),
    ("preamble", lambda has: Air().command(Air().query(), preamble=has), (True,), (False,)),
    ("frame-sync", lambda has: Air().command(Ack(), preamble=has), (False,), (True,)),
    ("reply", lambda what: opened().command(what, 80).reply(SuccessReply(), pilot=True),
     (Write(),), (Select(),)),
]  # fmt: skip


def broken(air):
    check, found = TimingCheck(), heard(air.samples(8e6), 8e6)
    assert [each.bits for each in found] == air.sent  # reported, not refused
    for frame in found:
        check.add(frame)
    return check.deviations


@pytest.mark.parametrize(("rule", "make", "kept", "missed"), CASES, ids=[c[0] for c in CASES])
def test_rule(rule, make, kept, missed):
    for value in kept:
        assert broken(make(value)) == [], value
    for value in missed:
        assert [each.rule for each in broken(make(value))] == [rule], value


def test_repeats_are_counted():
    (found,) = broken(opened(delimiter=15).command(QueryRep(), 80).command(QueryRep(), 80))
    assert (found.count, found.first_us) == (3, pytest.approx(215.6, abs=0.2))
    assert "the standard allows 11.875 to 13.125" in found.text
