"""The codec against the LLRP Toolkit's definitions and vectors, and against noise."""

import gzip
import random
from datetime import UTC, datetime, timedelta
from functools import cache
from xml.etree import ElementTree

import pytest

from reader.llrp import codec, tables
from reader.llrp.elements import LAYOUTS, make
from reader.llrp.status import LlrpError
from tests.support import llrp
from tests.support.data import data_path

VECTORS = {"dx101_a": 934, "dx101_b": 24, "dx101_e": 750}
GREETING = "043F 00000020 00000000 00F6 0016 0080 000C 00042B1923A01BDA 0100 0006 0000"


def local(node):
    return node.tag.rpartition("}")[2]


@cache
def definitions():
    root = ElementTree.parse(data_path("llrp/llrp-1x0-def.xml")).getroot()
    return {(local(node).removesuffix("Definition"), node.get("name")): node for node in root}


def frames(name):
    data, at = data_path(f"llrp/{name}.bin").read_bytes(), 0
    while at < len(data):
        yield data[at : (at := at + int.from_bytes(data[at + 2 : at + 6]))]


def documents(name):
    if name == "dx101_e":
        return ElementTree.fromstring(
            gzip.decompress(data_path(f"llrp/{name}.xml.gz").read_bytes())
        )
    return ElementTree.parse(data_path(f"llrp/{name}.xml")).getroot()


@cache
def named_values(enumeration):
    if not enumeration:
        return {"true": 1, "false": 0}
    entries = definitions()["enumeration", enumeration]
    return {e.get("name"): int(e.get("value")) for e in entries if local(e) == "entry"}


@cache
def fields_of(kind, name):
    return [each for each in definitions()[kind, name] if local(each) == "field"]


def xml_value(node, field):
    """What the toolkit's XML says, by the toolkit's definition of the field."""
    text, kind, form = node.text or "", field.get("type"), field.get("format")
    names = named_values(field.get("enumeration"))
    if kind == "utf8v":
        return text
    if form == "Datetime":
        since = datetime.fromisoformat(text.strip()) - datetime(1970, 1, 1, tzinfo=UTC)
        return since // timedelta(microseconds=1)
    if kind == "bytesToEnd":
        return bytes.fromhex(text)
    if kind == "u1v":
        return llrp.bits(text)[: int(node.get("Count", 8 * len(text)))]
    if kind == "u8v" and form == "Hex":
        return tuple(bytes.fromhex(text))
    numbers = [names[w] if w in names else int(w, 16 if form else 10) for w in text.split()]
    return tuple(numbers) if kind.endswith("v") else numbers[0]


def from_xml(node, kind="message"):
    fields = fields_of(kind, local(node))
    given = zip(node, fields, strict=False)
    values = {local(child): xml_value(child, field) for child, field in given}
    children = [from_xml(child, "parameter") for child in node[len(fields) :]]
    return make(local(node), *children, **values)


@pytest.mark.parametrize("name", VECTORS)
def test_vectors_decode_to_their_xml_and_round_trip(name):
    pairs = list(zip(frames(name), documents(name), strict=True))
    assert len(pairs) == VECTORS[name]
    for frame, document in pairs:
        message, number = codec.decode(frame), int(document.get("MessageID"))
        assert message == from_xml(document)
        again = codec.encode(message, number)
        if name == "dx101_b":  # its bit arrays are padded with ones as well as zeros
            padding = sum(-len(e["EPC"]) % 8 for e in message.walk() if e.name == "EPCData")
            lost = int.from_bytes(frame) ^ int.from_bytes(again)
            assert not lost & int.from_bytes(again) and lost.bit_count() <= padding
            assert codec.decode(again) == message
        else:
            assert again == frame


def test_the_tables_are_the_toolkits_definitions():
    defined = {name: node for (_, name), node in definitions().items() if node.get("typeNum")}
    assert defined.keys() == tables.MESSAGES.keys() | tables.PARAMETERS.keys()
    for name, node in defined.items():
        fields, slots = [], []
        for part in node:
            if local(part) == "reserved":
                fields.append(f"_{part.get('bitCount')}")
            elif local(part) == "field":
                fields.append(
                    f"{part.get('name')}:{part.get('type').replace('bytesToEnd', 'rest')}"
                )
            elif local(part) in ("parameter", "choice"):
                options = (
                    definitions()["choice", part.get("type")] if local(part) == "choice" else [part]
                )
                names = {each.get("type") for each in options if local(each) == "parameter"}
                repeat = part.get("repeat")
                slots.append((names - {"Custom"}, repeat[0] == "1", repeat[-1] == "N"))
        number, row = (tables.MESSAGES | tables.PARAMETERS)[name]
        assert (number, row.split()[: len(fields)]) == (int(node.get("typeNum")), fields), name
        ours = [
            (slot.names - {"Custom"}, slot.required, slot.repeats)
            for slot in LAYOUTS[name].slots
            if not slot.label.startswith("Impinj")
        ]
        assert (len(LAYOUTS[name].fields), ours) == (len(fields), slots), name


def test_a_greeting():
    stamp = make("UTCTimestamp", Microseconds=0x42B1923A01BDA)
    data = make("ReaderEventNotificationData", stamp, make("ConnectionAttemptEvent", Status=0))
    assert codec.encode(make("READER_EVENT_NOTIFICATION", data)) == bytes.fromhex(GREETING)


def test_deep_nesting_is_refused_without_recursing():
    body = b""
    for _ in range(8000):  # ParameterError may hold another
        body = (289).to_bytes(2) + (8 + len(body)).to_bytes(2) + bytes(4) + body
    body = (287).to_bytes(2) + (8 + len(body)).to_bytes(2) + bytes(4) + body
    with pytest.raises(LlrpError, match="nest more than 16"):
        codec.decode(codec.frame("ERROR_MESSAGE", body))


def test_fuzzing_raises_nothing_but_the_codecs_own_error():
    rng, outcomes = random.Random(7), set()
    seeds = [codec.encode(each) for each in llrp.requests()] + [bytes.fromhex(GREETING)]
    for _ in range(10_000):
        data = llrp.mutated(rng.choice(seeds), rng)
        try:
            message = codec.decode(data[: rng.randrange(12)] if rng.random() < 0.01 else data)
        except LlrpError as error:
            outcomes.add(error.code)
            codec.decode(codec.encode(make("ERROR_MESSAGE", error.status())))
        else:
            outcomes.add(0)
            assert codec.decode(codec.encode(message)) == message
    assert outcomes >= {0, 100, 101, 102, 103, 107, 109, 110}
