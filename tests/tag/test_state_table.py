"""Every cell of the state table. The expected values are from Gen2 v2.1, Annexes B and C."""

import pytest

from gen2 import frames as f
from gen2.crypto.entropy import Entropy
from gen2.crypto.mprng import MPrng
from gen2.suites.mutual import CSI
from tag.processor import Processor, Speeds
from tag.suites.mutual import Mutual
from tests.support.bench import PASSWORD, Bench

STATES = ("ready", "arbitrate", "reply", "acknowledged", "open", "secured", "killed")

# A cell is the next state, then what is sent, then `!` if session 0's flag flips.
# "-" is silence and no change. "." stands for the same state.
IN_ACCESS = "- - arbitrate arbitrate"
TABLE = {
    "Query, same session, for A": "reply:RN16 reply:RN16 reply:RN16 ready! ready! ready!",
    "Query, same session, for B": "ready ready ready reply:RN16! reply:RN16! reply:RN16!",
    "Query, same session, large Q": "arbitrate arbitrate arbitrate ready! ready! ready!",
    "Query, other session, for A": "reply:RN16 " * 6,
    "Query, other session, for B": "ready " * 6,
    "QueryRep": "- . arbitrate ready! ready! ready!",
    "QueryAdjust": "- . reply:RN16 ready! ready! ready!",
    "QueryRep, other session": "- - - - - -",
    "QueryAdjust, other session": "- - - - - -",
    "ACK": "- - acknowledged:EPC .:EPC .:EPC .:EPC",
    "ACK, wrong": "- - arbitrate arbitrate arbitrate arbitrate",
    "NAK": "- - arbitrate arbitrate arbitrate arbitrate",
    "Req_RN": "- - arbitrate open:Handle .:Handle .:Handle",
    "Req_RN, wrong": "- - arbitrate - - -",
    "Select": "ready " * 6,
    "Challenge": "ready " * 6,
    "Select, ignored": "- - - - - -",
    "QueryAdjust, bad UpDn": "- - - - - -",
    "no command": "- - - - - -",
    "T2": "- - arbitrate arbitrate - -",
    "Read": f"{IN_ACCESS} .:Data .:Data",
    "Write": f"{IN_ACCESS} .:Success .:Success",
    "BlockWrite": f"{IN_ACCESS} .:Success .:Success",
    "BlockErase": f"{IN_ACCESS} .:Success .:Success",
    "ReadBuffer": f"{IN_ACCESS} .:Error .:Error",
    "FileOpen": f"{IN_ACCESS} .:Data .:Data",
    "FileList": f"{IN_ACCESS} .:InProcess .:InProcess",
    "Lock": f"{IN_ACCESS} - .:Success",
    "BlockPermalock": f"{IN_ACCESS} - .:Data",
    "Untraceable": f"{IN_ACCESS} - .:Success",
    "KeyUpdate": f"{IN_ACCESS} - .:InProcess",
    "TagPrivilege": f"{IN_ACCESS} - .:InProcess",
    "FilePrivilege": f"{IN_ACCESS} - .:InProcess",
    "FileSetup": f"{IN_ACCESS} - .:InProcess",
    "Access": f"{IN_ACCESS} .:Handle .:Handle",
    "Kill": f"{IN_ACCESS} .:Handle .:Handle",
    "Authenticate": f"{IN_ACCESS} .:InProcess .:InProcess",
    "AuthComm": f"{IN_ACCESS} .:InProcess .:InProcess",
    "SecureComm": f"{IN_ACCESS} .:InProcess .:InProcess",
}
ACCESS_COMMANDS = {
    "Read": {"bank": 1},
    "Write": {"bank": 3},
    "BlockWrite": {"bank": 3, "data": "0" * 16},
    "BlockErase": {"bank": 3, "word_count": 1},
    "Untraceable": {"epc": 6},
    "Authenticate": {"csi": CSI, "message": "0" * 73},
} | {
    name: {}
    for name in list(TABLE)[list(TABLE).index("ReadBuffer") :]
    if name not in ("Untraceable", "Authenticate")
}
TABLE |= {f"{name}, wrong handle": f"{IN_ACCESS} - -" for name in ACCESS_COMMANDS}


def command(row, rn):
    name = row.partition(", wrong")[0]
    rn ^= row != name
    if name in ACCESS_COMMANDS:
        return getattr(f, name)(handle=rn, **ACCESS_COMMANDS[name])
    return {
        "Query, same session, for A": f.Query(),
        "Query, same session, for B": f.Query(target=1),
        "Query, same session, large Q": f.Query(q=15),
        "Query, other session, for A": f.Query(session=2),
        "Query, other session, for B": f.Query(session=2, target=1),
        "QueryRep": f.QueryRep(),
        "QueryAdjust": f.QueryAdjust(),
        "QueryRep, other session": f.QueryRep(2),
        "QueryAdjust, other session": f.QueryAdjust(2),
        "ACK": f.Ack(rn),
        "NAK": f.Nak(),
        "Req_RN": f.ReqRn(rn),
        "Select": f.Select(f.SL),
        "Challenge": f.Challenge(),
        "Select, ignored": f.Select(target=5),
        "QueryAdjust, bad UpDn": f.QueryAdjust(up_dn=0b111),
        "no command": None,
    }[name]


def tag_in(state):
    bench = Bench(
        access_password=PASSWORD,
        kill_password=1,
        suite=Mutual([bytes(16)], Entropy(b""), Processor(Speeds())),
        generator=lambda entropy: MPrng(0x1234, 0xACE1),
    )
    if state == "arbitrate":
        bench.send(f.Query(q=15))
    elif state == "reply":
        bench.rn = bench.send(f.Query()).rn
    elif state == "acknowledged":
        bench.acknowledge()
    elif state != "ready":
        bench.open(PASSWORD if state == "secured" else None)
        bench.cover()
    if state == "killed":
        bench.password(f.Kill, 1)
    assert bench.state.name.lower() == state
    return bench


@pytest.mark.parametrize("row", TABLE)
def test_each_cell(row):
    for state, cell in zip(STATES, [*TABLE[row].split(), "-"], strict=True):
        bench = tag_in(state)
        if row == "T2":
            reply = bench.tag.t2_expired(0)
        else:
            answer = bench.tag.receive(command(row, bench.rn), 0)
            reply = getattr(answer, "reply", answer)
        after, _, sent = cell.rstrip("!").partition(":")
        found = bench.state.name.lower(), reply.NAME if reply else ""
        assert found == (state if after in "-." else after, sent), state
        if state != "killed":
            bench.send(f.Select(f.SL))  # leaves the round without touching session 0
            assert bench.answers(target=1) == cell.endswith("!"), state


def test_the_slot_counter_counts_down_to_its_reply():
    # M-PRNG's first output for this key is 8888h, so Q = 4 gives slot 8; its second is the RN16.
    bench = tag_in("ready")
    replies = [bench.send(f.Query(q=4))] + [bench.send(f.QueryRep()) for _ in range(8)]
    assert replies == [None] * 8 + [f.Rn16Reply(0x4E98)]


@pytest.mark.parametrize(
    ("q", "up_dn", "slot"), [(4, 0b011, 0), (4, 0b000, 8), (4, 0b110, 24), (15, 0b110, 0x4E98)]
)
def test_query_adjust_changes_q_and_draws_again(q, up_dn, slot):
    bench = tag_in("ready")
    bench.send(f.Query(q=q))
    sent, waited = f.QueryAdjust(0, up_dn), 0
    while bench.send(sent) is None:
        sent, waited = f.QueryRep(), waited + 1
    assert waited == slot


def test_req_rn_gives_secured_if_the_access_password_is_zero():
    assert Bench().open().state.name == "SECURED"


@pytest.mark.parametrize("state", ["open", "secured"])
@pytest.mark.parametrize("kind", [f.Access, f.Kill])
def test_improper_commands(state, kind):
    for between in (
        f.Read(1),
        f.Select(),
        f.QueryRep(2),
        f.Ack(),
        f.Access() if kind is f.Kill else f.Kill(),
    ):
        bench = tag_in(state)
        bench.send(kind())
        bench.cover()
        assert (bench.send(between), bench.state.name) == (None, "ARBITRATE")
    bench = tag_in(state)
    bench.send(f.Read(1))
    assert (bench.send(kind()), bench.state.name) == (None, "ARBITRATE")  # no Req_RN before it


def test_what_may_come_between_the_halves_of_a_password():
    bench = tag_in("open")
    bench.send(f.Access(PASSWORD >> 16 ^ bench.cover()))
    bench.cover()
    cover = bench.cover()
    for harmless in (None, f.Read(1, handle=bench.rn ^ 1), f.ReqRn(bench.rn ^ 1)):
        assert bench.send(harmless) is None
    bench.send(f.Access(PASSWORD & 0xFFFF ^ cover))
    assert bench.state.name == "SECURED"
    bench.send(f.Access(bench.cover()))
    assert bench.answers(session=1)


def test_a_write_without_req_rn_is_only_invalid():
    bench = tag_in("open")
    assert bench.outcome(f.Write(3)) == "ok"
    assert (bench.send(f.Write(3)), bench.state.name) == (None, "OPEN")
