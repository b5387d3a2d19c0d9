"""`gen2 decode`."""

import json
from typing import Annotated

import typer

from scenarios.cli.run import AsJson
from scenarios.output.terminal import say


def decode(
    bits: Annotated[list[str], typer.Argument(metavar="BITS", help="A command, as 0 and 1.")],
    as_json: AsJson = False,
) -> None:
    """Name a command and its fields."""
    from gen2.bits import parse_bits
    from gen2.errors import FrameError, UsageError
    from gen2.frames.codec import command_type
    from gen2.frames.text import show_field

    try:
        command = parse_bits("".join(bits))
        kind = command_type(command)
        fields = kind.fields_of(command)
    except UsageError as error:
        raise UsageError(f"BITS: {error}") from None
    except FrameError as error:
        raise UsageError(f"BITS: {error}; give one whole command, without its preamble") from None
    crc_ok = kind.crc_ok(command)
    if as_json:
        print(json.dumps({"name": kind.NAME, "fields": fields, "crc_ok": crc_ok}))
        return
    crc = {None: "no CRC", True: "CRC correct", False: "CRC WRONG"}[crc_ok]
    say(f"{kind.NAME}, {len(command)} bits, {crc}")
    say(*(f"  {name:<10} {show_field(kind, name, value)}" for name, value in fields.items()))
