"""The issuers that a backend trusts, and the check of their signatures."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from gen2.errors import UsageError
from gen2.verification import Algorithm, Credential, Verdict, is_uii, key_id, signed_message

IssuerKey = ec.EllipticCurvePublicKey | rsa.RSAPublicKey

_MAX_FILE_BYTES = 1 << 20
_SUFFIXES = (".pem", ".der")


def parse_key(data: bytes) -> IssuerKey:
    """A public key in PEM or DER; `ValueError` for anything else."""
    pem = b"-----BEGIN" in data
    load = serialization.load_pem_public_key if pem else serialization.load_der_public_key
    try:
        key = load(data)
    except UnsupportedAlgorithm as error:
        raise ValueError(str(error)) from None
    if isinstance(key, rsa.RSAPublicKey):
        return key
    if isinstance(key, ec.EllipticCurvePublicKey) and isinstance(key.curve, ec.SECP256R1):
        return key
    raise ValueError("neither RSA nor ECDSA P-256")


def signed_by(key: IssuerKey, message: bytes, signature: bytes) -> bool:
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature, message, padding.PKCS1v15(), hashes.SHA256())
        elif len(signature) == 64:
            r, s = int.from_bytes(signature[:32]), int.from_bytes(signature[32:])
            key.verify(utils.encode_dss_signature(r, s), message, ec.ECDSA(hashes.SHA256()))
        else:
            return False
    except InvalidSignature:
        return False
    return True


class Trust:
    def __init__(self, keys: Iterable[IssuerKey]) -> None:
        self._keys: defaultdict[tuple[int, bytes], list[IssuerKey]] = defaultdict(list)
        for key in keys:
            info = key.public_bytes(
                serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
            )
            is_rsa = isinstance(key, rsa.RSAPublicKey)
            algorithm = Algorithm.RSA_PKCS1_V15 if is_rsa else Algorithm.ECDSA_P256
            self._keys[algorithm, key_id(info)].append(key)

    def __len__(self) -> int:
        return sum(map(len, self._keys.values()))

    @classmethod
    def load(cls, folder: Path) -> "Trust":
        remedy = "give the `trust` folder that `gen2 keygen` wrote"
        try:
            paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
        except OSError as error:
            raise UsageError(f"{folder}: {error.strerror}; {remedy}") from None
        if not paths:
            raise UsageError(f"{folder}: it holds no .pem or .der file; {remedy}")
        return cls(map(_read_key, paths))

    def judge(self, credential: Credential) -> Verdict:
        # Four bytes of key id can collide, so every key that matches is tried.
        keys = self._keys.get((credential.algorithm, credential.key_id))
        if not keys:
            return Verdict.UNKNOWN_SIGNER
        if not is_uii(credential.uii):
            return Verdict.BAD_SIGNATURE
        message = signed_message(credential.uii, credential.public_key)
        signed = any(signed_by(key, message, credential.signature) for key in keys)
        return Verdict.AUTHENTIC if signed else Verdict.BAD_SIGNATURE


def _read_key(path: Path) -> IssuerKey:
    try:
        with path.open("rb") as file:
            return parse_key(file.read(_MAX_FILE_BYTES))
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}; make it readable, or remove it") from None
    except ValueError:
        raise UsageError(
            f"{path}: this is not an RSA or ECDSA P-256 public key; restore it, or remove it"
        ) from None
