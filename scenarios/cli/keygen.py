"""`gen2 keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.output.terminal import say


def keygen(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the keys.")],
    modulus_bits: Annotated[int, typer.Option(help="1024, 1536, 2048 or 3072.")] = 1024,
    word_bits: Annotated[int, typer.Option(help="The tag's word: 8, 16 or 32.")] = 16,
    sparse: Annotated[
        bool, typer.Option("--sparse", help="Saves the tag a third of its work.")
    ] = False,
) -> None:
    """Make a reader's key, issuers' keys, and the trust folder for a backend. Never overwrites."""
    from gen2.crypto.rabin import MODULUS_BITS, WORD_BITS
    from gen2.errors import UsageError
    from scenarios import keyfiles

    for option, value, allowed in (
        ("--modulus-bits", modulus_bits, MODULUS_BITS),
        ("--word-bits", word_bits, WORD_BITS),
    ):
        if value not in allowed:
            raise UsageError(f"{option} {value} is not supported; use one of {allowed}")
    paths = keyfiles.generate(folder, modulus_bits, word_bits, sparse)
    say(*(f"Wrote {path}" for path in paths))
    say(f"Give a backend {folder / keyfiles.TRUST} alone; the rest is secret.")
