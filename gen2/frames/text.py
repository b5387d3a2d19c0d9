"""Frames for people to read."""

from gen2.bits import Bits
from gen2.errors import FrameError
from gen2.frames.layout import Frame

_HEX_DIGITS = {
    **dict.fromkeys(("RN", "RN16", "PC", "Data", "Password", "Privileges"), 4),
    **{"CSI": 2, "ErrorCode": 2, "Payload": 5},
}


def show_field(kind: type[Frame], name: str, value: int | Bits) -> str:
    if isinstance(value, int):
        digits = -(-kind.CRC // 4) if name == "CRC" else _HEX_DIGITS.get(name)
        return f"{value:0{digits}X}h" if digits else str(value)
    if value and len(value) % 8 == 0:
        return f"{int(value, 2):0{len(value) // 4}X}h"
    return f"{value}b" if value else "(empty)"


def show_fields(kind: type[Frame], bits: Bits) -> str:
    """The fields on one line, for example `RN=1600h CRC=8B71h`."""
    try:
        fields = kind.fields_of(bits)
    except FrameError as error:
        return f"{bits} ({error})"
    text = " ".join(f"{name}={show_field(kind, name, value)}" for name, value in fields.items())
    return f"{text} (bad CRC)" if kind.crc_ok(bits) is False else text
