"""Making a key folder, and rotating and revoking its issuers."""

import os
import secrets
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Final

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from backend import certificates, paths
from backend.signatures import algorithm_of, public_der
from gen2.bits import to_hex
from gen2.crypto.entropy import Entropy
from gen2.crypto.rabin import PrivateKey
from gen2.errors import UsageError
from gen2.verification import key_id
from scenarios import keyfiles
from scenarios.authority import Authority, Validity
from scenarios.files import read_bytes, replacing
from scenarios.issuers import SIGNATURE_KINDS, Issuer, SignatureKind, generate_key
from scenarios.keyfiles import ISSUERS, PUBLIC, RABIN, ROOT, SECRET, TRUST, private_pem
from scenarios.schema.base import suggest

ROOT_KINDS: Final = ("rsa-2048", "rsa-3072", "rsa-4096", "ecdsa-p256")
ROOT_DAYS: Final = 30 * 365

_LIST = "root.crl"
_SKEW = timedelta(hours=1)  # a backend's clock may be behind


def fresh_entropy() -> Entropy:
    return Entropy(secrets.token_bytes(32))


def _validity(days: int) -> Validity:
    now = datetime.now(UTC)
    return now - _SKEW, now + timedelta(days)


def list_path(folder: Path) -> Path:
    return folder / TRUST / _LIST


def check_unused(folder: Path) -> None:
    for name in (RABIN, ROOT, ISSUERS, TRUST):
        if os.path.lexists(folder / name):
            raise UsageError(
                f"{folder / name}: it exists, and keys are never overwritten; name a new folder"
            )


def generate(
    folder: Path, rabin: PrivateKey, root_kind: str, days: int, passphrase: bytes | None
) -> list[Path]:
    """Write a whole new set of keys or nothing, and return the files' paths."""
    entropy, validity = fresh_entropy(), _validity(days)
    root = Authority.found(generate_key(root_kind, entropy), _validity(max(days, ROOT_DAYS)))
    revocations = root.revocation_list({}, 1, validity[0])
    files = {
        folder / RABIN: (keyfiles.rabin_json(rabin), SECRET),
        folder / ROOT: (private_pem(root.key, passphrase), SECRET),
        folder / TRUST / "root.pem": (root.certificate.public_bytes(Encoding.PEM), PUBLIC),
        list_path(folder): (revocations.public_bytes(Encoding.PEM), PUBLIC),
    }
    for kind in SIGNATURE_KINDS:
        key = generate_key(kind, entropy)
        certificate = root.certify(key.public_key(), validity)
        files[keyfiles.issuer_path(folder, kind)] = private_pem(key, passphrase), SECRET
        files[folder / TRUST / f"{kind}.pem"] = certificate.public_bytes(Encoding.PEM), PUBLIC
    keyfiles.write_all(files)
    return sorted(files)


def _open_root(folder: Path) -> tuple[Authority, certificates.Material, bytes | None]:
    if not (folder / ROOT).exists():
        raise UsageError(
            f"{folder}: there is no {ROOT} here; give the folder of `gen2 keygen`, "
            f"with the root authority's key in it"
        )
    material = certificates.read_folder(folder / TRUST)
    key, passphrase = keyfiles.read_private_key(folder / ROOT)
    own = [each for each in material.certificates if each.public_key() == key.public_key()]
    if not (own := [each for each in own if paths.is_authority(each)]):
        raise UsageError(f"{folder / TRUST}: no CA's certificate here fits {ROOT}; restore it")
    latest = max(own, key=lambda each: each.not_valid_after_utc)
    return Authority(key, latest), material, passphrase


def rotate(folder: Path, kind: SignatureKind, days: int) -> tuple[Issuer, Path]:
    """A new issuer and its certificate. The old certificate stays, so old tags still verify."""
    root, _, passphrase = _open_root(folder)
    issuer, current = Issuer.generate(kind, fresh_entropy()), keyfiles.issuer_path(folder, kind)
    names = (f"{kind}-{number}.pem" for number in count(2))
    name = next(name for name in names if not os.path.lexists(folder / TRUST / name))
    certificate = root.certify(issuer.key.public_key(), _validity(days))
    # The certificate comes first, so that nothing is ever signed by a key without one.
    files = {folder / TRUST / name: (certificate.public_bytes(Encoding.PEM), PUBLIC)}
    pem = private_pem(issuer.key, passphrase)
    if current.exists():
        kept = current.with_name(f"{kind}-before-{to_hex(issuer.key_id)}.pem")
        keyfiles.write_all(files | {kept: (read_bytes(current, keyfiles.MAX_BYTES), SECRET)})
        with keyfiles.replacing_secret(current) as file:
            file.write(pem)
    else:
        keyfiles.write_all(files | {current: (pem, SECRET)})
    return issuer, folder / TRUST / name


def revoke(folder: Path, wanted: str) -> list[str]:
    """Put an issuer on the root's list, by its file or key id. Gives its certificates' files."""
    root, material, _ = _open_root(folder)
    issued = {
        certificate: file
        for certificate, file in material.certificates.items()
        if certificate != root.certificate and paths.issued_by(certificate, root.certificate)
    }
    word = Path(wanted).name.lower()
    keys = [each.public_key() for each, file in issued.items() if word in _names(each, file)]
    if not keys:
        advice = suggest(word, issued.values())
        raise UsageError(f"{folder / TRUST}: the root has certified no {wanted!r}; {advice}")
    if any(key != keys[0] for key in keys):
        raise UsageError(
            f"{wanted!r} fits several keys; name the certificate's file, or its key id"
        )
    chosen = [each for each in issued if each.public_key() == keys[0]]  # or a renewal would hold
    now = datetime.now(UTC)
    revoked, number = {each.serial_number: now for each in chosen}, 0
    for earlier, file in material.lists:
        if paths.lists_for(earlier, root.certificate):
            revoked |= {entry.serial_number: entry.revocation_date_utc for entry in earlier}
            for each in earlier.extensions:
                if isinstance(each.value, x509.CRLNumber):
                    number = max(number, each.value.crl_number)
        elif file == _LIST:
            raise UsageError(f"{folder / TRUST / file}: {ROOT} did not sign this; rename it first")
    with replacing(list_path(folder)) as output:
        output.write(root.revocation_list(revoked, number + 1, now).public_bytes(Encoding.PEM))
    return [issued[each] for each in chosen]


def _names(certificate: x509.Certificate, file: str) -> set[str]:
    names, key = {file.lower(), Path(file).stem.lower()}, certificate.public_key()
    if algorithm_of(key):
        names.add(key_id(public_der(key)).hex())  # type: ignore[arg-type]
    return names
