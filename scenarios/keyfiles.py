"""The key folder: the reader's key, the issuers' private keys, and what a backend trusts."""

import json
import os
import secrets
from contextlib import suppress
from pathlib import Path

from gen2.crypto.entropy import Entropy
from gen2.crypto.rabin import PrivateKey
from gen2.errors import UsageError
from scenarios.files import read_text
from scenarios.issuers import SIGNATURE_KINDS, Issuer, SignatureKind

RABIN, ISSUERS, TRUST = "rabin.json", "issuers", "trust"

_MAX_BYTES = 65_536
_REMEDY = "restore the file, or make new keys with `gen2 keygen`"


def read_rabin(path: Path) -> PrivateKey:
    text = read_text(path, _MAX_BYTES)
    try:
        return _parse_rabin(json.loads(text))
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: this is not JSON ({error.msg})"
    except UsageError as error:
        cause = str(error)
    except (ValueError, RecursionError):
        cause = "this is not a key file"
    raise UsageError(f"{path}: {cause}; {_REMEDY}")


def _parse_rabin(stored: object) -> PrivateKey:
    # No value is ever quoted back, since it may be most of a secret prime.
    if not isinstance(stored, dict):
        raise UsageError("this is not a JSON object")
    stored = {name.lower(): value for name, value in stored.items()}
    kinds = {"format": int, "p": str, "q": str, "word_bits": int, "extra_words": int}
    for name, kind in kinds.items():
        if type(stored.get(name)) is not kind:
            raise UsageError(
                f'"{name}" is missing, or is not {"hex" if kind is str else "a number"}'
            )
    if stored["format"] != 1:
        raise UsageError(f"format {stored['format']} is unknown to this version, which reads 1")
    primes = []
    for name in "pq":
        try:
            primes.append(int("".join(stored[name].split()), 16))
        except ValueError:
            raise UsageError(f'"{name}" is not hex') from None
    return PrivateKey(primes[0], primes[1], stored["word_bits"], stored["extra_words"])


def read_issuer(folder: Path, kind: SignatureKind) -> Issuer:
    path = folder / ISSUERS / f"{kind}.pem"
    text = read_text(path, _MAX_BYTES)
    try:
        return Issuer.from_pem(kind, text.strip())
    except (ValueError, IndexError, TypeError):
        raise UsageError(f"{path}: this is not a private {kind} key in PEM; {_REMEDY}") from None


def generate(folder: Path, modulus_bits: int, word_bits: int, sparse: bool) -> list[Path]:
    """Write a whole new set of keys or nothing, and return the files' paths."""
    for name in (RABIN, ISSUERS, TRUST):
        if os.path.lexists(folder / name):
            raise UsageError(
                f"{folder / name}: it exists, and keys are never overwritten; name a new folder"
            )
    entropy = Entropy(secrets.token_bytes(32))
    key = PrivateKey.generate(entropy, modulus_bits, word_bits, sparse)
    stored = {"format": 1, "p": f"{key.p:X}", "q": f"{key.q:X}"}
    stored |= {"word_bits": key.word_bits, "extra_words": key.extra_words}
    files = {folder / RABIN: (json.dumps(stored, indent=2).encode() + b"\n", 0o600)}
    for kind in SIGNATURE_KINDS:
        issuer = Issuer.generate(kind, entropy)
        files[folder / ISSUERS / f"{kind}.pem"] = issuer.private_pem(), 0o600
        files[folder / TRUST / f"{kind}.pem"] = issuer.public_pem(), 0o644
    _write_all(files)
    return sorted(files)


def _write_all(files: dict[Path, tuple[bytes, int]]) -> None:
    made: list[Path] = []
    try:
        for path, (data, mode) in files.items():
            for parent in reversed(path.parents):
                if not parent.is_dir():
                    parent.mkdir()
                    made.append(parent)
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            made.append(path)
            with os.fdopen(descriptor, "wb") as file:
                file.write(data)
    except BaseException as error:
        for path in reversed(made):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        if isinstance(error, OSError):
            cause = f"{error.filename}: cannot write: {error.strerror}"
            raise UsageError(f"{cause}; name another folder") from None
        raise
