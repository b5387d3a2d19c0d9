"""What the suites that travel in pieces take from `[auth]`."""

from typing import TypeVar

from gen2.units import from_ms
from reader.suites.chained import Chaining
from scenarios.schema.auth import AuthSpec
from tag.suites.chained import Chained

S = TypeVar("S", bound=Chained)


def with_transport(suite: S, auth: AuthSpec) -> S:
    if auth.transport == "mailbox":
        suite.use_mailbox(from_ms(auth.timeout_ms))
    return suite


def chaining(auth: AuthSpec) -> Chaining:
    return Chaining(auth.schedule, auth.block_bytes, auth.transport, from_ms(auth.pause_ms))
