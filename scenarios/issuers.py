"""Issuers, who sign UIIs."""

from dataclasses import dataclass
from functools import cached_property
from math import gcd, lcm
from typing import Literal, get_args

from Crypto.Hash import SHA256
from Crypto.PublicKey import ECC, RSA
from Crypto.Signature import DSS, pkcs1_15

from gen2.crypto.entropy import Entropy
from gen2.crypto.primes import blum_prime
from gen2.verification import Algorithm, Credential, key_id, signed_message

SignatureKind = Literal["ecdsa-p256", "rsa-1024", "rsa-2048"]
SIGNATURE_KINDS: tuple[SignatureKind, ...] = get_args(SignatureKind)

_E = 65537


@dataclass(frozen=True, repr=False)
class Issuer:
    key: ECC.EccKey | RSA.RsaKey

    @classmethod
    def generate(cls, kind: SignatureKind, entropy: Entropy) -> "Issuer":
        if kind == "ecdsa-p256":
            return cls(ECC.generate(curve="P-256", randfunc=entropy.read))
        # GMP finds the primes many times faster than pycryptodome does.
        half = int(kind.removeprefix("rsa-")) // 2
        while True:
            p, q = blum_prime(half, entropy), blum_prime(half, entropy)
            if gcd(_E, order := lcm(p - 1, q - 1)) == 1:
                parts = (p * q, _E, pow(_E, -1, order), p, q)
                return cls(RSA.construct(parts, consistency_check=False))

    @classmethod
    def from_pem(cls, kind: SignatureKind, pem: str) -> "Issuer":
        """`ValueError` unless it is a private key of this kind."""
        key = ECC.import_key(pem) if kind == "ecdsa-p256" else RSA.import_key(pem)
        found = f"rsa-{key.size_in_bits()}" if isinstance(key, RSA.RsaKey) else key.curve
        if not key.has_private() or found not in (kind, "NIST P-256"):
            raise ValueError(f"not a private {kind} key")
        return cls(key)

    def private_pem(self) -> bytes:
        if isinstance(self.key, RSA.RsaKey):
            return self.key.export_key(pkcs=8) + b"\n"
        return self.key.export_key(format="PEM").encode() + b"\n"

    def public_pem(self) -> bytes:
        if isinstance(self.key, RSA.RsaKey):
            return self.key.public_key().export_key() + b"\n"
        return self.key.public_key().export_key(format="PEM").encode() + b"\n"

    @cached_property
    def public_der(self) -> bytes:
        return self.key.public_key().export_key(format="DER")

    def sign(self, message: bytes) -> bytes:
        digest = SHA256.new(message)
        if isinstance(self.key, RSA.RsaKey):
            return pkcs1_15.new(self.key).sign(digest)
        signature: bytes = DSS.new(self.key, "deterministic-rfc6979").sign(digest)
        return signature

    def certify(self, uii: bytes, public_key: bytes = b"") -> Credential:
        is_rsa = isinstance(self.key, RSA.RsaKey)
        algorithm = Algorithm.RSA_PKCS1_V15 if is_rsa else Algorithm.ECDSA_P256
        signature = self.sign(signed_message(uii, public_key))
        return Credential(uii, algorithm, key_id(self.public_der), signature, public_key)
