"""Capabilities, configuration, and the error that each faulty request gets."""

import random

import pytest

from reader.llrp import codec
from reader.llrp.elements import make
from tests.support import llrp
from tests.support.llrp import (
    accessspec,
    aispec,
    events_on,
    inventory_command,
    report_spec,
    rospec,
    status,
    tag_filter,
)


def faults(response):
    """The status code, then each ParameterError and FieldError on the way down."""
    top, *below = response.one("LLRPStatus").walk()
    return [top["StatusCode"], *(tuple(each.fields.values()) for each in below)]


def description(response):
    return response.one("LLRPStatus")["ErrorDescription"]


def test_capabilities(client):
    names = ["GeneralDevice", "LLRP", "Regulatory", "C1G2LLRP"]
    everything = client.do("GET_READER_CAPABILITIES").children[1:]
    assert [part.name for part in everything] == [f"{name}Capabilities" for name in names]
    for number, part in enumerate(everything, 1):
        assert client.do("GET_READER_CAPABILITIES", RequestedData=number).children[1:] == [part]
    assert everything[0]["MaxNumberOfAntennaSupported"] == 4
    band = everything[2].one("UHFBandCapabilities")
    powers = [tuple(each.fields.values()) for each in band.all("TransmitPowerLevelTableEntry")]
    assert powers == [(n + 1, 1000 + 25 * n) for n in range(81)]
    modes = {mode["ModeIdentifier"]: mode for mode in band.one("C1G2UHFRFModeTable").children}
    shown = [modes[244][name] for name in ("MValue", "BDRValue", "PIEValue", "MinTariValue")]
    assert shown == [2, 250_000, 1500, 20_000]


def test_the_configuration_reads_back_until_a_factory_reset(reader, client):
    def configuration():
        parts = client.do("GET_READER_CONFIG").children
        return [part for part in parts if part.name != "LLRPConfigurationStateValue"]

    def state():
        return client.do("GET_READER_CONFIG", RequestedData=7).children[1]

    factory, before = configuration(), state()
    transmitter = make("RFTransmitter", HopTableID=1, ChannelIndex=1, TransmitPower=5)
    parts = [
        make("AccessReportSpec", AccessReportTrigger=1),
        make("KeepaliveSpec", KeepaliveTriggerType=1, PeriodicTriggerValue=60_000),
        make("GPOWriteData", GPOPortNumber=3, GPOData=1),
        make("EventsAndReports", HoldEventsAndReportsUponReconnect=1),
    ]
    client.do("SET_READER_CONFIG", make("AntennaConfiguration", transmitter, AntennaID=2), *parts)
    assert all(part in configuration() and part not in factory for part in parts)
    second = client.do("GET_READER_CONFIG", RequestedData=3, AntennaID=2).children[1:]
    assert [each.one("RFTransmitter") for each in second] == [transmitter]
    assert state() != before and reader.gpo(3) and not reader.gpo(2)
    client.do("SET_READER_CONFIG", ResetToFactoryDefault=1)
    assert configuration() == factory


def test_a_faulty_configuration_changes_nothing(client):
    before = client.do("GET_READER_CONFIG")
    parts = events_on(2), report_spec(n=5), make("GPOWriteData", GPOPortNumber=9)
    assert faults(client.ask("SET_READER_CONFIG", *parts)) == [100, (219, 201), (0, 301)]
    assert client.do("GET_READER_CONFIG") == before


def test_an_error_leads_to_the_field_and_names_what_is_allowed(client):
    response = client.ask("ADD_ROSPEC", rospec(aispec(make("RFTransmitter", TransmitPower=99))))
    assert response.name == "ADD_ROSPEC_RESPONSE"
    path = [(177, 200), (183, 200), (186, 200), (222, 200), (224, 201), (2, 301)]
    assert faults(response) == [100, *path]
    assert description(response) == "RFTransmitter.TransmitPower cannot be 99; use 1 to 81"


def configured(*parts):
    return make("ADD_ROSPEC", rospec(aispec(inventory_command(*parts))))


SURVEY = make("RFSurveySpec", make("RFSurveySpecStopTrigger"))
CUSTOM = make("Custom", VendorIdentifier=161, ParameterSubtype=5, Data=b"")


@pytest.mark.parametrize(
    ("message", "code", "phrase"),
    [
        (make("ADD_ROSPEC"), 103, "needs a ROSpec"),
        (make("ADD_ROSPEC", rospec(), rospec(id=2)), 104, "only one ROSpec"),
        (make("GET_ROSPECS", rospec()), 102, "does not belong"),
        (make("GET_READER_CAPABILITIES", RequestedData=9), 301, "0 to 4"),
        (make("GET_READER_CAPABILITIES", CUSTOM), 111, "vendor 161"),
        (make("SET_READER_CONFIG", make("AntennaProperties")), 111, "gain_dbi"),
        (make("ADD_ROSPEC", rospec(SURVEY)), 209, "RFSurveySpec"),
        (make("ADD_ROSPEC", rospec(id=0)), 301, "ROSpecID"),
        (make("ADD_ROSPEC", rospec().with_fields(CurrentState=1)), 301, "CurrentState"),
        (make("ADD_ROSPEC", rospec(aispec(antennas=[5]))), 301, "0 to 4"),
        (make("ADD_ROSPEC", rospec(aispec(antennas=[]))), 300, "empty"),
        (make("ADD_ROSPEC", rospec(*[aispec()] * 33)), 205, "32 AISpecs"),
        (
            make("ADD_ROSPEC", rospec(start=make("ROSpecStartTrigger", ROSpecStartTriggerType=2))),
            203,
            "PeriodicTriggerValue",
        ),
        (configured(make("C1G2RFControl", ModeIndex=77)), 301, "1002"),
        (configured(make("C1G2RFControl", Tari=6250)), 301, "0 or 12500"),
        (configured(tag_filter("00", bank=0)), 301, "1 to 3"),
        (configured(tag_filter("00" * 32)), 300, "255 bits"),
        (configured(make("ImpinjInventorySearchMode")), 209, "IMPINJ_ENABLE_EXTENSIONS"),
        (make("ADD_ACCESSSPEC", accessspec(make("C1G2Write", WriteData=[]))), 300, "empty"),
    ],
)
def test_a_faulty_request_gets_its_own_response_with_the_error(client, message, code, phrase):
    response = client.ask(message.name, *message.children, **message.fields)
    innermost = faults(response)[-1]
    assert response.name == f"{message.name}_RESPONSE" and phrase in description(response)
    assert code == (innermost if isinstance(innermost, int) else innermost[1])
    assert not client.do("GET_ROSPECS").all("ROSpec")


@pytest.mark.parametrize(
    ("frame", "answer", "code"),
    [
        ("0500 0000000A 00000007", "ERROR_MESSAGE", 109),
        ("042E 0000000A 00000007", "ERROR_MESSAGE", 109),
        ("043D 0000000A 00000007", "ERROR_MESSAGE", 109),
        ("07FF 0000000F 00000007 000000A1 01", "ERROR_MESSAGE", 109),
        ("0415 0000000C 00000007 0000", "DELETE_ROSPEC_RESPONSE", 101),
        ("0414 0000000E 00000007 0200 0004", "ADD_ROSPEC_RESPONSE", 107),
        ("0414 0000000E 00000007 00B1 0000", "ADD_ROSPEC_RESPONSE", 100),
        ("0414 0000000E 00000007 00B1 FFFF", "ADD_ROSPEC_RESPONSE", 100),
    ],
)
def test_what_the_reader_cannot_take(client, frame, answer, code):
    client.send_bytes(bytes.fromhex(frame))
    response = client.response(7)
    assert (response.name, status(response)) == (answer, code)
    client.do("GET_ROSPECS")


def test_a_1_1_client_is_told_to_fall_back(client):
    client.send_bytes(bytes.fromhex("082E 0000000A 00000007"))  # GET_SUPPORTED_VERSION
    answer = client.receive_bytes()
    assert (answer[:2].hex(), answer[6:10].hex()) == ("0864", "00000007")
    assert (answer[10:12].hex(), int.from_bytes(answer[14:16])) == ("011f", 110)
    client.do("GET_READER_CAPABILITIES")


def test_some_messages_get_no_answer(client):
    client.send("KEEPALIVE_ACK")
    client.send("ENABLE_EVENTS_AND_REPORTS")
    client.send("ERROR_MESSAGE", make("LLRPStatus", StatusCode=109, ErrorDescription=""))
    client.do("GET_ROSPECS")
    assert not client.unasked


@pytest.mark.parametrize("reader", [{"speed": 1}], indirect=True)
def test_damaged_sessions_never_stop_the_reader(reader, client, caplog):
    made, rng = reader.add(count=2, antenna=1), random.Random(7)
    frames = [codec.encode(each, 1) for each in llrp.requests()]
    for _ in range(60):
        damaged = [llrp.mutated(each, rng) if rng.random() < 0.3 else each for each in frames]
        client.send_bytes(b"".join(each for each in damaged if each[:2] != b"\x04\x0e"))
    client.send_bytes(codec.encode(make("SET_READER_CONFIG", ResetToFactoryDefault=1), 77))
    while codec.Header.of(client.receive_bytes()).id != 77:
        pass
    assert client.seen() == made
    assert caplog.text.count("refused") == 20 and "further mistakes" in caplog.text
