"""The keys of `[[tags]]` for its signed identity."""

from dataclasses import replace
from hashlib import sha256
from typing import Annotated, Literal

from gen2.verification import Credential
from scenarios.issuers import SignatureKind
from scenarios.keyring import Keyring
from scenarios.schema.base import Model, one_of

Standing = Literal["genuine", "forged", "untrusted"]


class CredentialKeys(Model):
    signature: Annotated[SignatureKind, one_of(SignatureKind)] = "ecdsa-p256"
    credential: Annotated[Standing, one_of(Standing)] = "genuine"

    def issue(self, uii: bytes, keyring: Keyring, public_key: bytes = b"") -> Credential:
        if self.credential == "untrusted":
            return keyring.stranger(self.signature).certify(uii, public_key)
        issuer = keyring.issuer(self.signature)
        if self.credential == "forged":  # a real signature, lifted from some other item
            return replace(issuer.certify(sha256(uii).digest()[:12], public_key), uii=uii)
        return issuer.certify(uii, public_key)
