"""Authenticating one tag: a suite's exchange, then the backend's verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gen2.errors import FrameError
from gen2.frames.codes import ErrorCode
from gen2.units import MS, Picoseconds
from gen2.verification import Backend, Credential, Decision, Verdict
from reader.access import Singulated
from reader.errors import AirError, TagError

Span = tuple[Picoseconds, Picoseconds]


@dataclass
class Authentication:
    """What a reader knows after challenging a tag. Neither SIG(UII) nor any root is kept."""

    epc: bytes  # what the tag answered to ACK: a pseudonym, if it is private
    start: Picoseconds  # of the first command that carried the challenge
    end: Picoseconds = 0  # of the last reply that carried ciphertext, or of the reader's patience
    suite: str | None = None
    verdict: Verdict = Verdict.NO_ANSWER
    reason: str | None = None
    uii: bytes | None = None
    item: dict[str, str] | None = None
    possible_clone: bool = False
    revocation_checked: bool | None = None
    rnd1: bytes = b""
    ciphertext: bytes = b""
    rnd1_spans: list[Span] = field(default_factory=list)  # commands that carried RND1
    ciphertext_spans: list[Span] = field(default_factory=list)


class Suite(Protocol):
    """The reader's half of a crypto suite."""

    name: str

    async def challenge(
        self, tag: Singulated, deadline: Picoseconds, record: Authentication
    ) -> Credential | Decision:
        """Run the exchange, noting it in `record`, and set `record.suite` once the tag takes part.

        Gives a credential for the backend to judge, or a decision if the suite needs none.
        Raises `FrameError` for an answer that proves nothing, and `AirError` for no answer.
        """


@dataclass(frozen=True)
class Authenticator:
    suites: Sequence[Suite]  # tried in order, since nothing on the air says which a tag has
    backend: Backend
    timeout: Picoseconds

    async def authenticate(self, tag: Singulated) -> Authentication:
        radio = tag.transceiver
        record = Authentication(tag.epc, radio.next_start, radio.next_start)
        for suite in self.suites:
            record = Authentication(tag.epc, radio.next_start)
            outcome = await self._attempt(suite, tag, record)
            record.end = radio.clock.now
            if isinstance(outcome, Credential):
                record.uii = outcome.uii
                outcome = await self.backend.verify(radio.radio.name, suite.name, outcome)
            record.verdict, record.reason = outcome.verdict, outcome.reason
            record.item, record.possible_clone = outcome.item, outcome.possible_clone
            record.revocation_checked = outcome.revocation_checked
            if record.suite:
                break
        return record

    async def _attempt(
        self, suite: Suite, tag: Singulated, record: Authentication
    ) -> Credential | Decision:
        deadline = record.start + self.timeout
        try:
            return await suite.challenge(tag, deadline, record)
        except FrameError:
            # One verdict and one reason for every fault, or it would be an oracle on the roots.
            return Decision(Verdict.BAD_RESPONSE, "the answer does not prove this challenge")
        except TagError as error:
            tag.lost = error.code == ErrorCode.CRYPTO_SUITE
            return Decision(Verdict.BAD_RESPONSE if record.suite else Verdict.NO_ANSWER, str(error))
        except AirError as error:
            if tag.transceiver.next_start >= deadline:
                limit = f"auth.timeout_ms ({self.timeout / MS:g} ms)"
                return Decision(Verdict.NO_ANSWER, f"the tag did not finish within {limit}")
            return Decision(Verdict.NO_ANSWER, str(error))
