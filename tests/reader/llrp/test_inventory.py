"""What a ROSpec puts on the air, and what its reports hold."""

import time
from itertools import islice
from math import log10, pi

import pytest

from gen2.frames import decode_command
from reader.llrp.elements import make
from scenarios import parse
from tests.support.llrp import (
    ENDLESS,
    Client,
    aispec,
    attempts,
    bits,
    epc_of,
    epcs,
    inventory_command,
    lasting,
    report_spec,
    rospec,
    tag_filter,
    value,
)

traced = pytest.mark.parametrize("reader", [{"trace": True}], indirect=True, ids=["traced"])
A, B, C = epcs("AA000001", 3), epcs("BB000001", 3), epcs("CC000001", 3)


@pytest.fixture
def three_kinds(reader):
    for kind in (A, B, C):
        reader.add(kind[0], count=3, antenna=1)


def session(number, *action):
    return make("C1G2SingulationControl", *action, Session=number, TagPopulation=8)


def unaware(action):
    return make("C1G2TagInventoryStateUnawareFilterAction", Action=action)


def queries(reader):
    return [decode_command(line.bits) for line in reader.trace if line.name == "Query"]


def test_each_antenna_sees_its_own_tags(reader, client):
    reader.add(A[0], antenna=1)
    reader.add(B[0], antenna=[2, 4])
    found = {(epc_of(tag), value(tag, "AntennaID")) for tag in client.run()}
    assert found == {(A[0], 1), (B[0], 2), (B[0], 4)}
    assert client.seen(antennas=[3]) == [] and client.seen(antennas=[2, 3]) == [B[0]]


@pytest.mark.parametrize(
    ("ms", "expected"),
    [(30, [[1], [2], [3], [4], [1]]), (120, [[1, 2], [2, 3], [3, 4], [4, 1], [1, 2]])],
)
def test_rospecs_too_short_for_every_antenna_take_them_in_turn(reader, client, ms, expected):
    for antenna in range(1, 5):
        reader.add(count=36, antenna=antenna)  # about 90 ms of reading
    runs = (client.run(rospec(aispec(stop=lasting(ms)))) for _ in expected)
    assert [list(dict.fromkeys(value(t, "AntennaID") for t in tags)) for tags in runs] == expected


def test_power_and_sensitivity_set_the_range(reader, client):
    # At 915 MHz with 6 dBi, 2 m lose 31.7 dB and 8 m 43.7 dB. A tag needs -18 dBm.
    reader.add(A[0], antenna=1, distance_m=2)
    reader.add(B[0], antenna=1, distance_m=8)
    table = client.do("GET_READER_CAPABILITIES", RequestedData=3).walk()
    index = {e["TransmitPowerValue"]: e["Index"] for e in table if "TransmitPowerValue" in e.fields}
    for cdbm, expected in ((2575, [A[0], B[0]]), (2550, [A[0]]), (1375, [A[0]]), (1350, [])):
        assert client.seen(make("RFTransmitter", TransmitPower=index[cdbm])) == expected
    # The far tag's reply arrives at -69.5 dBm, and the reader hears -80.
    assert client.seen(make("RFReceiver", ReceiverSensitivity=11)) == [A[0], B[0]]
    assert client.seen(make("RFReceiver", ReceiverSensitivity=12)) == [A[0]]


@traced
def test_mode_session_and_population_reach_the_query(reader, client):
    reader.add(A[0])
    client.seen(inventory_command(make("C1G2RFControl", ModeIndex=285), session(3)), antennas=[1])
    query = queries(reader)[0]
    assert (query.m, query.dr, query.session, query.q) == (3, 1, 3, 3)
    rn16 = next(line for line in reader.trace if len(line.bits) == 16 and not line.from_reader)
    assert rn16.end_us - rn16.start_us == pytest.approx((10 + 16 + 1) * 8 / 0.16)


@traced
def test_a_rospec_overrides_the_configuration_only_where_it_speaks(reader, client):
    command = inventory_command(make("C1G2RFControl", ModeIndex=1), session(2))
    client.do("SET_READER_CONFIG", make("AntennaConfiguration", command))
    client.seen(antennas=[1])
    client.seen(inventory_command(session(1)), antennas=[1])
    assert {(query.m, query.session) for query in queries(reader)} == {(0, 2), (0, 1)}


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ([tag_filter("AA", unaware(0))], A),
        ([tag_filter("AA", unaware(1))], A),
        ([tag_filter("AA", unaware(2))], A),
        ([tag_filter("AA", unaware(3))], B + C),
        ([tag_filter("AA", unaware(4))], B + C),
        ([tag_filter("AA", unaware(5))], B + C),
        ([tag_filter("AA"), tag_filter("CC")], A + C),
        ([tag_filter("BB", unaware(0)), tag_filter("02", unaware(2), pointer=56)], B[1:2]),
        ([tag_filter("E2", bank=2, pointer=0)], A + B + C),
        ([tag_filter("E3", bank=2, pointer=0)], []),
        ([tag_filter("BB", truncate=2)], B),
    ],
)
def test_filters(three_kinds, client, filters, expected):
    assert client.seen(inventory_command(*filters)) == expected


def test_a_state_aware_client_runs_the_flags_itself(three_kinds, client):
    to_b = make("C1G2TagInventoryStateAwareFilterAction", Target=3, Action=4)  # S2: match B, else A
    all_sl = make("C1G2TagInventoryStateAwareFilterAction", Target=0, Action=0)

    def seen(flag, *filters):
        action = make("C1G2TagInventoryStateAwareSingulationAction", I=flag)
        return client.seen(inventory_command(*filters, session(2, action), aware=True))

    assert seen(1, tag_filter("", all_sl), tag_filter("BB", to_b)) == B
    assert seen(1) == []
    assert seen(0) == A + B + C


@pytest.mark.parametrize(
    ("number", "search", "reads"),
    [(0, 0, 3), (2, 0, 1), (2, 1, 1), (2, 2, 6), (1, 3, 1), (2, 6, 3)],
)
def test_reads_in_three_passes_by_session_and_search_mode(reader, client, number, search, reads):
    reader.add(A[0], count=3)
    client.do("IMPINJ_ENABLE_EXTENSIONS")
    command = inventory_command(session(number), make("ImpinjInventorySearchMode", Mode=search))
    passes = aispec(command, antennas=[1], stop=attempts(3))
    tags = client.run(rospec(passes, report=report_spec("TagSeenCount")))
    assert {epc_of(tag): value(tag, "TagSeenCount") for tag in tags} == dict.fromkeys(A, reads)


def test_session_1_lapses_after_two_seconds(reader, client):
    reader.add(A[0])
    spec = aispec(inventory_command(session(1)), antennas=[1], stop=lasting(2500))
    (tag,) = client.run(
        rospec(spec, report=report_spec("TagSeenCount", "FirstSeenTimestamp", "LastSeenTimestamp"))
    )
    gap_us = value(tag, "LastSeenTimestampUTC") - value(tag, "FirstSeenTimestampUTC")
    assert value(tag, "TagSeenCount") == 2 and 2_000_000 < gap_us < 2_030_000


def test_session_2_outlasts_a_rospec_and_a_new_client_starts_afresh(reader):
    reader.add(A[0], count=3)
    for _ in range(2):
        with Client(reader.port) as client:
            assert client.seen(inventory_command(session(2)), antennas=[1]) == A
            assert client.seen(inventory_command(session(2)), antennas=[1]) == []


@traced
def test_every_field_of_a_report_comes_from_the_air(reader, client):
    # The standard's Annex F gives this PC, EPC and CRC.
    epc = "111122223333444455556666"
    reader.add(epc, antenna=2, distance_m=2, tid="E28011602000")
    client.do("IMPINJ_ENABLE_EXTENSIONS")
    switches = ("SerializedTID", "RFPhaseAngle", "PeakRSSI", "RFDopplerFrequency")
    impinj = make(
        "ImpinjTagReportContentSelector", *(make(f"ImpinjEnable{s}", Mode=1) for s in switches)
    )
    content = (
        "ROSpecID SpecIndex InventoryParameterSpecID AntennaID ChannelIndex PeakRSSI CRC PCBits"
    )
    report = report_spec(*content.split(), "LastSeenTimestamp", "AccessSpecID", extra=[impinj])
    (tag,) = client.run(rospec(aispec(antennas=[1]), aispec(antennas=[2]), id=5, report=report))
    wavelengths = 2 * 915e6 / 299_792_458
    rssi = 30 + 2 * (6 - 20 * log10(4 * pi * wavelengths)) - 12
    assert {part.name: value(tag, part.name) for part in tag.children} == {
        "EPC_96": int(epc, 16),
        "ROSpecID": 5,
        "SpecIndex": 2,
        "InventoryParameterSpecID": 9,
        "AntennaID": 2,
        "PeakRSSI": round(rssi),
        "ChannelIndex": 1,
        "LastSeenTimestampUTC": pytest.approx(time.time() * 1e6, abs=3600e6),
        "C1G2_PC": 0x3000,
        "C1G2_CRC": 0x1835,
        "AccessSpecID": 0,
        "ImpinjSerializedTID": (0xE280, 0x1160, 0x2000),
        "ImpinjRFPhaseAngle": round(2 * wavelengths % 1 * 4096),
        "ImpinjPeakRSSI": round(100 * rssi),
        "ImpinjRFDopplerFrequency": 0,
    }
    assert bits(f"3000{epc}1835") in [line.bits for line in reader.trace]


def test_a_report_holds_only_what_was_selected(reader, client):
    reader.add(A[0])
    (tag,) = client.run(rospec(report=report_spec()))  # merged, though four antennas saw it
    assert [part.name for part in tag.children] == ["EPCData"]


def test_a_rospec_left_behind_sends_no_extension_to_the_next_client(reader):
    reader.add(A[0])
    impinj = make("ImpinjTagReportContentSelector", make("ImpinjEnablePeakRSSI", Mode=1))
    with Client(reader.port) as first:
        first.do("IMPINJ_ENABLE_EXTENSIONS")
        first.start(rospec(aispec(stop=ENDLESS), report=report_spec(n=1, extra=[impinj])))
        assert next(first.tags()).find("ImpinjPeakRSSI")
    with Client(reader.port) as second:
        assert all(len(tag.children) == 1 for tag in islice(second.tags(), 5))


@pytest.mark.parametrize(
    "reader",
    [{"scenario": parse("tags = []\n[link]\nbit_error_rate = 0.002")}],
    indirect=True,
    ids=["noisy"],
)
def test_noise_loses_no_tag_and_invents_none(reader, client):
    made = reader.add(count=100)
    assert client.seen() == made


def test_tags_that_always_collide_are_not_invented(reader, client, caplog):
    for epc in A[:2]:
        reader.add(epc, antenna=1, prng={"key": 1, "lfsr": 1})
    assert client.seen(antennas=[1]) == []
    assert "antenna 1 left tags unread" in caplog.text
