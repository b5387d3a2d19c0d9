"""AccessSpecs. Result codes are those of LLRP 1.0.1's enumerations."""

import pytest

from reader.llrp.elements import make
from tests.support.llrp import (
    ENDLESS,
    accessspec,
    aispec,
    epc_of,
    epcs,
    let_pass,
    report_spec,
    results,
    rospec,
    status,
    target,
    value,
)

RESERVED, EPC, TID, USER = range(4)
PASSWORD = 0xACCEC0DE
TAGS = epcs("AA000001", 4)


def read(bank=USER, word=0, count=0, **fields):
    return make("C1G2Read", MB=bank, WordPointer=word, WordCount=count, **fields)


def write(*words, bank=USER, word=0, kind="C1G2Write", **fields):
    return make(kind, MB=bank, WordPointer=word, WriteData=words, **fields)


def lock(privilege, field=4, **fields):
    return make("C1G2Lock", make("C1G2LockPayload", Privilege=privilege, DataField=field), **fields)


def codes(found):
    return [result["Result"] for result in found]


def reached(client, spec=None):
    return sorted(epc_of(tag) for tag in client.run(spec) if results(tag))


def listed(client):
    specs = client.do("GET_ACCESSSPECS").all("AccessSpec")
    return {spec["AccessSpecID"]: spec["CurrentState"] for spec in specs}


@pytest.mark.parametrize("reader", [{"trace": True}], indirect=True)
def test_operations_run_in_order_on_the_air(reader, client):
    reader.add(user="0000" * 12, antenna=1)
    found = client.access(
        write(*range(1, 11), word=2, kind="C1G2BlockWrite", OpSpecID=7),
        write(0xCAFE, 0xF00D),
        make("C1G2BlockErase", MB=USER, WordPointer=3, WordCount=2),
        read(),
    )
    assert [(each.name, each.fields) for each in found] == [
        ("C1G2BlockWriteOpSpecResult", {"Result": 0, "OpSpecID": 7, "NumWordsWritten": 10}),
        ("C1G2WriteOpSpecResult", {"Result": 0, "OpSpecID": 0, "NumWordsWritten": 2}),
        ("C1G2BlockEraseOpSpecResult", {"Result": 0, "OpSpecID": 0}),
        (
            "C1G2ReadOpSpecResult",
            {"Result": 0, "OpSpecID": 0, "ReadData": (0xCAFE, 0xF00D, 1, 0, 0, *range(4, 11))},
        ),
    ]
    sent = [line.name for line in reader.trace if line.from_reader]
    sent = [name for name in sent if not name.startswith(("Query", "Select"))]
    assert " ".join(sent) == (
        "ACK Req_RN BlockWrite BlockWrite Req_RN Write Req_RN Write BlockErase Read"
    )


def test_a_read_longer_than_one_command(reader, client):
    reader.add(user="".join(f"{n:04X}" for n in range(600)), antenna=1)
    assert client.access(read(word=1, count=598))[0]["ReadData"] == tuple(range(1, 599))


def test_a_new_epc_shows_in_the_next_inventory(reader, client):
    reader.add(TAGS[0], antenna=1)
    assert codes(client.access(write(0x1800, 1, 2, 3, bank=EPC, word=1))) == [0]
    assert client.seen() == ["000100020003"]


@pytest.mark.parametrize(
    ("keys", "operation", "code"),
    [
        ({}, read(word=32, count=1), 1),
        ({}, write(1, word=32), 1),
        ({}, write(1, bank=TID), 2),
        ({"distance_m": 11}, write(1), 3),
        ({"chip": "minimal"}, write(1, word=99), 4),
        ({"chip": "minimal"}, write(1, bank=EPC, word=2, kind="C1G2BlockWrite"), 5),
        ({"access_password": PASSWORD}, read(AccessPassword=1), 2),
        ({"access_password": PASSWORD}, write(1, AccessPassword=1), 5),
        ({"access_password": PASSWORD}, lock(0), 3),
        ({"locks": {"user": "permalocked"}}, lock(3), 2),
        ({}, make("C1G2Kill"), 1),
        ({"kill_password": PASSWORD}, make("C1G2Kill", KillPassword=1), 4),
    ],
)
def test_a_failure_has_its_code_and_ends_the_operations(reader, client, keys, operation, code):
    reader.add(antenna=1, **keys)
    assert codes(client.access(operation, read(EPC))) == [code]


def test_a_write_that_runs_off_the_end_counts_its_words(reader, client):
    reader.add(antenna=1)
    (result,) = client.access(write(1, 2, 3, word=30))
    assert (result["Result"], result["NumWordsWritten"]) == (1, 2)


def test_locks(reader, client):
    reader.add(antenna=1, access_password=PASSWORD)
    secured = {"AccessPassword": PASSWORD}
    assert codes(client.access(lock(0, **secured), lock(0, field=1, **secured))) == [0, 0]
    assert codes(client.access(write(1))) == [2]
    assert codes(client.access(read(RESERVED, 2, 2))) == [1]
    assert codes(client.access(write(1, **secured), lock(3, **secured))) == [0, 0]
    assert codes(client.access(write(1))) == [0]
    assert codes(client.access(lock(1, **secured), write(1, **secured))) == [0, 2]


def test_a_killed_tag_is_never_read_again(reader, client):
    reader.add(TAGS[0], count=2, antenna=1, kill_password=PASSWORD)
    kill = make("C1G2Kill", KillPassword=PASSWORD)
    assert codes(client.access(kill, targets=[target(TAGS[0])])) == [0]
    assert client.seen() == [TAGS[1]]


@pytest.mark.parametrize(
    ("targets", "expected"),
    [
        ([target()], [0, 1, 2, 3]),
        ([target(TAGS[1])], [1]),
        ([target(TAGS[1], match=False)], [0, 2, 3]),
        ([target("01", pointer=56, mask="01")], [0, 2]),
        ([target("01", pointer=56, mask="01"), target("02", pointer=56, mask="02")], [2]),
        ([target("EE", bank=USER, pointer=4)], [3]),
        ([target("00", bank=USER, pointer=4000)], []),
    ],
)
def test_targets(reader, client, targets, expected):
    reader.add(TAGS[0], count=3, antenna=1)
    reader.add(TAGS[3], user="BEEF", antenna=1)
    client.enable(accessspec(read(TID), targets=targets, count=0))
    assert reached(client) == [TAGS[n] for n in expected]


def test_a_mask_equal_to_its_data_matches_too_much_and_is_warned_of(reader, client, caplog):
    reader.add(TAGS[0], count=4, antenna=1)
    client.enable(accessspec(read(), targets=[target(TAGS[0], mask=TAGS[0])], count=0))
    assert reached(client) == [TAGS[0], TAGS[2]]
    assert "the wrong tag" in caplog.text


def test_the_life_cycle(reader, client):
    reader.add(TAGS[0], count=4, antenna=1)
    client.do("ADD_ACCESSSPEC", accessspec(read(), count=6))
    assert status(client.ask("ADD_ACCESSSPEC", accessspec(read()))) == 100
    assert listed(client) == {1: 0} and reached(client) == []
    client.do("ENABLE_ACCESSSPEC", AccessSpecID=0)
    assert listed(client) == {1: 1} and reached(client) == TAGS
    client.do("DISABLE_ACCESSSPEC", AccessSpecID=1)
    assert reached(client) == []
    client.do("ENABLE_ACCESSSPEC", AccessSpecID=1)
    assert len(reached(client)) == 2 and listed(client) == {}
    assert status(client.ask("DELETE_ACCESSSPEC", AccessSpecID=1)) == 101


def test_only_the_earliest_spec_that_fits_is_run(reader, client):
    for antenna, epc in enumerate(TAGS, 1):
        reader.add(epc, antenna=antenna)
    client.enable(accessspec(read(), id=9, count=0, ROSpecID=2))
    client.enable(accessspec(read(), id=8, count=0, AntennaID=3))
    client.enable(accessspec(read(), id=7, count=0))
    tags = client.run(rospec(report=report_spec("AccessSpecID")))
    assert [value(tag, "AccessSpecID") for tag in tags] == [7, 7, 8, 7]


def test_a_result_can_be_reported_at_once(reader, client):
    reader.add(user="BEEF")
    client.start(rospec(aispec(stop=ENDLESS)))
    client.enable(accessspec(read(), trigger=1))
    assert results(next(client.tags()))[0]["ReadData"] == (0xBEEF,)


def test_accessspecs_are_bounded_in_bytes(client):
    large = write(*[0] * 30_000)
    answers = [client.ask("ADD_ACCESSSPEC", accessspec(large, id=n)) for n in range(1, 19)]
    assert list(map(status, answers)) == [0] * 17 + [105]


@pytest.mark.parametrize(
    ("reader", "off"),
    [({"trace": True, "carrier_hold_ms": ms}, not ms) for ms in (0, 60_000)],
    indirect=["reader"],
)
def test_the_carrier_is_held_between_rospecs(reader, client, off):
    reader.add(prng={"key": 1, "lfsr": 1})  # repeats its RN16s after each power-up
    client.seen(antennas=[1])
    let_pass(reader, 5)
    client.seen(antennas=[1])
    first, second = (line.bits for line in reader.trace if line.name == "ACK")
    assert (first == second) == off
