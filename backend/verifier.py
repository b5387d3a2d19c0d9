"""The one verifier behind both transports."""

from pydantic import ValidationError

from backend import messages
from backend.trust import Trust
from gen2.verification import Credential, Decision, Verdict


class Verifier:
    def __init__(self, trust: Trust) -> None:
        self._trust = trust

    def answer(self, payload: bytes) -> bytes | None:
        """The reply to a request, or None for a message that is not one."""
        if len(payload) > messages.MAX_MESSAGE_BYTES:
            return None
        try:
            request = messages.Request.model_validate_json(payload)
        except ValidationError:
            return None
        verdict = self._trust.judge(request.credential())
        return messages.encode(
            messages.Reply(
                format=1, id=request.id, request_sha256=messages.digest(payload), verdict=verdict
            )
        )


class LocalBackend:
    """The backend in the reader's own process."""

    def __init__(self, verifier: Verifier) -> None:
        self._verifier = verifier

    async def verify(self, reader: str, suite: str, credential: Credential) -> Decision:
        reply = self._verifier.answer(messages.encode(messages.Request.about(suite, credential)))
        if reply is None:
            return Decision(Verdict.UNVERIFIED, "the backend refused the request")
        return messages.Reply.model_validate_json(reply).decision()

    async def close(self) -> None:
        pass
