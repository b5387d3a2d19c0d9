"""The request and the reply, which are the same JSON over every transport."""

import secrets
from hashlib import sha256
from typing import Annotated, Final, Literal

from pydantic import BaseModel, Field

from gen2.bits import to_hex
from gen2.verification import Credential, Decision, Verdict

MAX_MESSAGE_BYTES: Final = 16_384

_Hex = Annotated[str, Field(pattern="^([0-9A-Fa-f]{2})*$")]


class Request(BaseModel, frozen=True, hide_input_in_errors=True):
    format: Literal[1]
    id: Annotated[str, Field(pattern="^[0-9A-Za-z_-]{1,64}$")]
    suite: Annotated[str, Field(max_length=32)]
    uii: _Hex
    algorithm: Annotated[int, Field(ge=0, le=255)]
    key_id: _Hex
    signature: Annotated[_Hex, Field(repr=False)]
    public_key: _Hex | None = None

    @classmethod
    def about(cls, suite: str, credential: Credential) -> "Request":
        # The id is not from the run's seed: a repeated id would fetch a stale verdict.
        return cls(
            format=1,
            id=secrets.token_hex(16),
            suite=suite,
            uii=to_hex(credential.uii),
            algorithm=credential.algorithm,
            key_id=to_hex(credential.key_id),
            signature=to_hex(credential.signature),
            public_key=to_hex(credential.public_key) or None,
        )

    def credential(self) -> Credential:
        uii, key_id, signature = map(bytes.fromhex, (self.uii, self.key_id, self.signature))
        public_key = bytes.fromhex(self.public_key or "")
        return Credential(uii, self.algorithm, key_id, signature, public_key)


class Reply(BaseModel, frozen=True):
    format: Literal[1]
    id: str
    request_sha256: str
    verdict: Verdict
    reason: str | None = None

    def decision(self) -> Decision:
        return Decision(self.verdict, self.reason)


def encode(message: Request | Reply) -> bytes:
    return message.model_dump_json(exclude_none=True).encode()


def digest(request: bytes) -> str:
    return to_hex(sha256(request).digest())
