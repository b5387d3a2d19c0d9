"""Bytes to elements and back, by the tables. Decoding raises `LlrpError` and nothing else."""

import struct
from collections.abc import Callable
from functools import partial
from typing import Any, Final, NamedTuple

from gen2.bits import from_bytes, to_bytes
from reader.llrp.elements import LAYOUTS, MESSAGES, PARAMETERS, Element, Layout
from reader.llrp.status import LlrpError, Status
from reader.llrp.tables import CUSTOM

VERSION: Final = 1  # stands for 1.0.1
HEADER_BYTES: Final = 10
MAX_DEPTH: Final = 16  # the deepest request has 7 levels

_HEADER, _TLV = struct.Struct(">HII"), struct.Struct(">HH")
_FIRST_TLV = 128
_NUMBERS = {8: "B", 16: "H", 32: "I", 64: "Q"}
_ITEMS = {"u8v": "B", "u16v": "H", "u32v": "I"}
_ITEM_BITS = {"u1v": 1, "utf8v": 8, "u8v": 8, "u16v": 16, "u32v": 32}
_MESSAGES = {(layout.type, layout.prefix): layout for layout in MESSAGES}
_PARAMETERS = {(layout.type, layout.prefix): layout for layout in PARAMETERS}


class Header(NamedTuple):
    version: int
    type: int
    length: int
    id: int

    @classmethod
    def of(cls, frame: bytes) -> "Header":
        if len(frame) < HEADER_BYTES:
            raise LlrpError(Status.FIELD_ERROR, "the message ends inside its header")
        first, length, message_id = _HEADER.unpack_from(frame)
        return cls(first >> 10 & 7, first & 0x3FF, length, message_id)


def encode(message: Element, message_id: int = 0, version: int = VERSION) -> bytes:
    layout = LAYOUTS[message.name]
    return frame(message.name, _encode_body(layout, message), message_id, version)


def frame(name: str, body: bytes, message_id: int = 0, version: int = VERSION) -> bytes:
    """A message around a body that is already encoded."""
    first = version << 10 | LAYOUTS[name].type
    return _HEADER.pack(first, HEADER_BYTES + len(body), message_id) + body


def encode_parameter(parameter: Element) -> bytes:
    layout = LAYOUTS[parameter.name]
    body = _encode_body(layout, parameter)
    if layout.type < _FIRST_TLV:
        return (0x80 | layout.type).to_bytes() + body
    return wrap(parameter.name, body)


def packer(name: str) -> Callable[[int], bytes]:
    """A quick `encode_parameter` for a parameter that is one number, of 64 bits at most."""
    ((_, kind, width),) = LAYOUTS[name].fields
    head = encode_parameter(Element(name, {}, []))[: -width // 8]
    code = _NUMBERS[width].lower() if kind == "s" else _NUMBERS[width]
    return partial(struct.Struct(f">{len(head)}s{code}").pack, head)


def wrap(name: str, body: bytes) -> bytes:
    """A TLV parameter around a body that is already encoded."""
    return _TLV.pack(LAYOUTS[name].type, _TLV.size + len(body)) + body


def _encode_body(layout: Layout, element: Element) -> bytes:
    body, values = layout.prefix, element.fields
    packed = bits = 0
    for name, kind, width in layout.fields:
        if not width:
            body += _encode_array(kind, values[name])
            continue
        packed, bits = packed << width | values.get(name, 0) & (1 << width) - 1, bits + width
        if not bits % 8:
            body += packed.to_bytes(bits // 8)
            packed = bits = 0
    return body + b"".join(map(encode_parameter, element.children)) if element.children else body


def _encode_array(kind: str, value: Any) -> bytes:
    if kind == "rest":
        return bytes(value)
    if kind == "u1v":
        return len(value).to_bytes(2) + to_bytes(value + "0" * (-len(value) % 8))
    if kind == "utf8v":
        kind, value = "u8v", value.encode(errors="surrogateescape")
    return struct.pack(f">H{len(value)}{_ITEMS[kind]}", len(value), *value)


def message_layout(data: bytes) -> Layout:
    """What a message is, whether or not its body is sound."""
    header = Header.of(data)
    if header.version != VERSION:
        text = f"version {header.version} is not supported; use version 1, which is LLRP 1.0.1"
        raise LlrpError(Status.UNSUPPORTED_VERSION, text)
    prefix = data[HEADER_BYTES : HEADER_BYTES + 5] if header.type == CUSTOM else b""
    if layout := _MESSAGES.get((header.type, prefix)) or _MESSAGES.get((header.type, b"")):
        return layout
    raise LlrpError(Status.UNSUPPORTED_MESSAGE, f"message type {header.type} is not supported")


def decode(data: bytes) -> Element:
    """One whole message."""
    layout = message_layout(data)
    if (length := Header.of(data).length) != len(data):
        raise LlrpError(Status.FIELD_ERROR, f"a message of {len(data)} bytes claims {length}")
    return _decode_body(layout, data, HEADER_BYTES, len(data), 0)


def _decode_body(layout: Layout, data: bytes, at: int, end: int, depth: int) -> Element:
    element = Element(layout.name, {}, [])
    at = _decode_fields(layout, element, data, at + len(layout.prefix), end)
    if at < end and depth >= MAX_DEPTH:
        raise LlrpError(Status.OVERFLOW_PARAMETER, f"parameters nest more than {MAX_DEPTH} deep")
    while at < end:
        child, start, at = _next_parameter(layout.name, data, at, end)
        try:
            element.children.append(_decode_body(child, data, start, at, depth + 1))
        except LlrpError as error:
            error.path.insert(0, child.type)
            raise
    if layout.slots or element.children:
        _check_children(layout, element.children)
    return element


def _next_parameter(parent: str, data: bytes, at: int, end: int) -> tuple[Layout, int, int]:
    """Its layout, and where its body starts and ends."""
    if data[at] & 0x80:
        kind, start = data[at] & 0x7F, at + 1
        layout = _PARAMETERS.get((kind, b""))
        stop = start + (sum(field.width for field in layout.fields) // 8 if layout else 0)
    else:
        kind, start = int.from_bytes(data[at : at + 2]) & 0x3FF, at + _TLV.size
        stop = at + int.from_bytes(data[at + 2 : start])
        prefix = data[start : min(start + 8, stop)] if kind == CUSTOM else b""
        layout = _PARAMETERS.get((kind, prefix)) or _PARAMETERS.get((kind, b""))
        layout = layout if kind >= _FIRST_TLV else None
    if not start <= stop <= end:
        text = f"the length of a parameter of type {kind} does not fit in {parent}"
        raise LlrpError(Status.PARAMETER_ERROR, text)
    if layout is None:
        raise LlrpError(Status.UNKNOWN_PARAMETER, f"{parent} holds the unknown type {kind}")
    return layout, start, stop


def _decode_fields(layout: Layout, element: Element, data: bytes, at: int, end: int) -> int:
    bit = 8 * at
    for name, kind, width in layout.fields:
        start, count, value = bit // 8, 0, None
        if kind == "rest":
            width = 8 * (end - start)
        elif not width:
            count = int.from_bytes(data[start : start + 2])
            width = 16 + -(-count * _ITEM_BITS[kind] // 8) * 8
        bit += width
        if bit > 8 * end:
            text = f"{layout.name} ends inside {name or 'its reserved bits'}"
            raise LlrpError(Status.FIELD_ERROR, text)
        raw = data[start : -(-bit // 8)]
        if kind in ("u", "s"):
            value = int.from_bytes(raw, signed=kind == "s")
            value = value if kind == "s" else value >> -bit % 8 & (1 << width) - 1
        if name:
            element.fields[name] = _decode_array(kind, count, raw) if value is None else value
    return bit // 8


def _decode_array(kind: str, count: int, raw: bytes) -> object:
    if kind == "rest":
        return raw
    if kind == "u1v":
        return from_bytes(raw[2:])[:count]
    if kind == "utf8v":
        return raw[2:].decode(errors="surrogateescape")
    return struct.unpack(f">{count}{_ITEMS[kind]}", raw[2:])


def _check_children(layout: Layout, children: list[Element]) -> None:
    """Their number counts, but not their order, in which some clients are careless."""
    filled = set()
    for child in children:
        slot = next((slot for slot in layout.slots if child.name in slot.names), None)
        if slot is None:
            text = f"{child.name} does not belong in {layout.name}"
            raise LlrpError(Status.UNEXPECTED_PARAMETER, text)
        if slot.label in filled and not slot.repeats:
            text = f"{layout.name} takes only one {slot.label}"
            raise LlrpError(Status.DUPLICATE_PARAMETER, text)
        filled.add(slot.label)
    for slot in layout.slots:
        if slot.required and slot.label not in filled:
            raise LlrpError(Status.MISSING_PARAMETER, f"{layout.name} needs a {slot.label}")
