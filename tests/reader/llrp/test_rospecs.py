"""The ROSpec life cycle, and its start, stop and report triggers."""

from itertools import islice, pairwise

import pytest

from gen2.units import MS
from reader.llrp import outbox, schedule
from reader.llrp.elements import make
from tests.support.llrp import (
    ENDLESS,
    Client,
    aispec,
    attempts,
    epc_of,
    events_on,
    lasting,
    let_pass,
    observation,
    report_spec,
    rospec,
    status,
    until,
    value,
)

IMMEDIATE = make("ROSpecStartTrigger", ROSpecStartTriggerType=1)
STARTED, ENDED, PREEMPTED = range(3)
AT_GPI_2 = make("AISpecStopTrigger", make("GPITriggerValue", GPIPortNum=2), AISpecStopTriggerType=2)


@pytest.fixture
def soon(monkeypatch):
    monkeypatch.setattr(schedule, "_LONG_WAIT", 20 * MS)


def states(client):
    return {s["ROSpecID"]: s["CurrentState"] for s in client.do("GET_ROSPECS").all("ROSpec")}


def timed_events(client, name, count):
    """With their times in milliseconds."""
    found = []
    while len(found) < count:
        data = client.event("ReaderEventNotificationData")
        if event := data.find(name):
            found.append((value(data, "UTCTimestamp") / 1000, event))
    return found


def sizes(messages):
    return [len(message.children) for message in messages if message.name == "RO_ACCESS_REPORT"]


def test_the_life_cycle(client):
    def refused(name, number=1):
        return status(client.ask(f"{name}_ROSPEC", ROSpecID=number)) == 101

    spec = rospec(aispec(stop=ENDLESS))
    client.do("ADD_ROSPEC", spec)
    assert status(client.ask("ADD_ROSPEC", spec)) == 100
    assert states(client) == {1: 0} and refused("START") and refused("STOP")
    for verb, state in (("ENABLE", 1), ("START", 2), ("STOP", 1), ("START", 2), ("DISABLE", 0)):
        client.do(f"{verb}_ROSPEC", ROSpecID=1)
        assert states(client) == {1: state}
        assert refused("START", 0) and refused("STOP", 0) and refused("ENABLE", 2)
    client.do("ADD_ROSPEC", rospec(id=2))
    client.do("ENABLE_ROSPEC", ROSpecID=0)
    assert states(client) == {1: 1, 2: 1}
    for _ in range(2):
        client.do("DELETE_ROSPEC", ROSpecID=0)
    assert states(client) == {} and refused("DELETE")


def test_specs_outlive_a_connection_but_not_a_factory_reset(reader):
    with Client(reader.port) as client:
        client.enable(rospec())
    with Client(reader.port) as client:
        assert states(client) == {1: 1}
        client.do("SET_READER_CONFIG", ResetToFactoryDefault=1)
        assert states(client) == {}


def test_an_immediate_rospec_starts_again_after_its_duration(client):
    client.do("SET_READER_CONFIG", events_on(2))
    stop = make("ROSpecStopTrigger", ROSpecStopTriggerType=1, DurationTriggerValue=100)
    client.enable(rospec(aispec(antennas=[1], stop=ENDLESS), start=IMMEDIATE, stop=stop))
    times, events = zip(*timed_events(client, "ROSpecEvent", 4), strict=True)
    assert [event["EventType"] for event in events] == [STARTED, ENDED] * 2
    assert [b - a for a, b in pairwise(times)] == pytest.approx([100, 0, 100], abs=1.5)


def test_a_periodic_rospec_keeps_its_period(client):
    client.do("SET_READER_CONFIG", events_on(2))
    period = make("PeriodicTriggerValue", Offset=30_000, Period=60_000)
    client.enable(rospec(start=make("ROSpecStartTrigger", period, ROSpecStartTriggerType=2)))
    starts = [time for time, _ in timed_events(client, "ROSpecEvent", 6)][::2]
    assert [b - a for a, b in pairwise(starts)] == pytest.approx([60_000] * 2, abs=0.01)


def test_a_start_at_the_end_of_time_just_waits(reader, client):
    reader.add()
    period = make("PeriodicTriggerValue", make("UTCTimestamp", Microseconds=2**64 - 1))
    client.enable(rospec(id=2, start=make("ROSpecStartTrigger", period, ROSpecStartTriggerType=2)))
    assert client.seen(antennas=[1]) == reader.epcs and states(client) == {2: 1}


def test_a_gpi_starts_and_stops_a_rospec(reader, client):
    def edge(high):
        return make("GPITriggerValue", GPIPortNum=2, GPIEvent=high)

    (epc,) = reader.add()
    client.do("SET_READER_CONFIG", events_on(1))
    start = make("ROSpecStartTrigger", edge(1), ROSpecStartTriggerType=3)
    stop = make("ROSpecStopTrigger", edge(0), ROSpecStopTriggerType=2)
    client.enable(rospec(aispec(stop=ENDLESS), start=start, stop=stop))
    reader.set_gpi(1, True)
    assert states(client) == {1: 1}
    reader.set_gpi(2, True)
    assert states(client) == {1: 2}
    let_pass(reader, 50)
    reader.set_gpi(2, False)
    assert states(client) == {1: 1}
    edges = [tuple(client.event("GPIEvent").fields.values()) for _ in range(3)]
    assert edges == [(1, 1), (2, 1), (2, 0)] and epc_of(next(client.tags())) == epc


@pytest.mark.parametrize(
    ("stop", "tags", "low_ms", "high_ms"),
    [
        (lasting(200), 10, 200, 204),
        (observation(0, NumberOfTags=4), 4, 8, 30),
        (observation(0, NumberOfTags=11, Timeout=150), 10, 150, 154),
        (observation(1, T=300), 10, 315, 350),
    ],
)
def test_aispec_stop_triggers(reader, client, stop, tags, low_ms, high_ms):
    reader.add(count=10)
    client.do("SET_READER_CONFIG", events_on(2))
    client.start(rospec(aispec(antennas=[1], stop=stop)))
    ((began, _),) = timed_events(client, "ROSpecEvent", 1)
    assert len(client.next().all("TagReportData")) == tags
    ((ended, _),) = timed_events(client, "ROSpecEvent", 1)
    assert low_ms - 0.01 <= ended - began <= high_ms


@pytest.mark.parametrize(
    ("trigger", "n", "expected"),
    [(0, 4, []), (1, 0, [5, 5]), (2, 0, [10]), (1, 4, [4, 1, 4, 1]), (2, 4, [4, 4, 2])],
)
def test_report_triggers(reader, client, trigger, n, expected):
    for antenna in (1, 2):
        reader.add(count=5, antenna=antenna)
    client.do("SET_READER_CONFIG", events_on(2))
    report = report_spec(trigger=trigger, n=n)
    client.start(rospec(aispec(antennas=[1]), aispec(antennas=[2]), report=report))
    assert sizes(client.until_the_end()) == expected
    assert len(client.ask("GET_REPORT").children) == 10 - sum(expected)


@pytest.mark.parametrize("verb", ["STOP", "DISABLE", "DELETE"])
def test_an_endless_rospec_with_n_0_is_silent_until_it_ends(reader, client, caplog, verb):
    made = reader.add(count=5)
    client.start(rospec(aispec(antennas=[1], stop=ENDLESS)))
    let_pass(reader, 500)
    assert states(client) == {1: 2} and not client.unasked
    assert "no report until it ends" in caplog.text and "report_every_n_tags" in caplog.text
    client.do(f"{verb}_ROSPEC", ROSpecID=1)
    (report,) = client.unasked  # so it came before the response
    assert sorted(map(epc_of, report.children)) == made


@pytest.mark.parametrize(
    ("stop", "n", "cause"),
    [
        (ENDLESS, 10, "10 distinct tags"),
        (observation(0, NumberOfTags=4), 0, "4 distinct tags"),
        (AT_GPI_2, 0, "GPI 2"),
    ],
)
def test_a_trigger_that_never_fires_is_explained_once(reader, client, caplog, soon, stop, n, cause):
    reader.add(count=3)
    client.start(rospec(aispec(antennas=[1], stop=stop), report=report_spec(n=n)))
    let_pass(reader, 200)
    (warning,) = caplog.messages
    assert f"its report of 3 tags, since it waits for {cause} and" in warning


def test_a_rospec_that_will_report_draws_no_warning(reader, client, caplog, soon):
    reader.add()
    client.run(rospec(aispec(stop=lasting(200))))
    client.run(rospec(aispec(stop=attempts(5))))
    client.start(rospec(aispec(stop=ENDLESS), report=report_spec(n=1)))
    let_pass(reader, 200)
    assert not caplog.text


def test_a_higher_priority_preempts(client):
    client.do("SET_READER_CONFIG", events_on(2))
    client.start(rospec(aispec(stop=ENDLESS), priority=5))
    client.start(rospec(id=2, priority=0))
    events = [tuple(client.event("ROSpecEvent").fields.values()) for _ in range(4)]
    assert events == [(STARTED, 1, 0), (PREEMPTED, 1, 2), (STARTED, 2, 0), (ENDED, 2, 0)]


@pytest.mark.parametrize("reader", [{"trace": True}], indirect=True)
def test_singulation_details_count_the_slots_on_the_air(reader, client):
    reader.add(count=20)
    client.do("SET_READER_CONFIG", events_on(7))
    client.start(rospec(aispec(antennas=[1], stop=attempts(1))))
    details = client.event("C1G2SingulationDetails")
    senders = "".join(
        "q" if line.name.startswith("Query") else "r" if line.from_reader else "t"
        for line in reader.trace
    )
    slots = senders.split("q")[1:]
    assert details["NumEmptySlots"] == slots.count("") > 0
    assert details["NumCollisionSlots"] == sum(slot.startswith("tt") for slot in slots) > 0


def test_events_and_reports_are_held_across_a_reconnection(reader):
    made = reader.add(count=3, antenna=1)
    hold = make("EventsAndReports", HoldEventsAndReportsUponReconnect=1)
    gpi = make("GPITriggerValue", GPIPortNum=1, GPIEvent=1)
    with Client(reader.port) as client:
        client.do("SET_READER_CONFIG", events_on(1), hold)
        client.enable(rospec(start=make("ROSpecStartTrigger", gpi, ROSpecStartTriggerType=3)))
    until(lambda: not reader.connected)
    reader.set_gpi(1, True)
    with Client(reader.port) as client:
        until(lambda: states(client) == {1: 1})
        assert not client.unasked
        client.send("ENABLE_EVENTS_AND_REPORTS")
        assert client.event("GPIEvent")["GPIPortNumber"] == 1
        assert sorted(map(epc_of, islice(client.tags(), 3))) == made


def test_the_report_buffer_warns_and_then_overflows(reader, client, monkeypatch):
    monkeypatch.setattr(outbox, "BUFFER_ENTRIES", 20)
    reader.add(count=30, antenna=1)
    client.do("SET_READER_CONFIG", events_on(3))
    client.start(rospec())
    assert client.event("ReportBufferLevelWarningEvent")["ReportBufferPercentageFull"] == 90
    client.event("ReportBufferOverflowErrorEvent")
    assert len(client.next().children) == 20
