"""The backend of a run: in the process, or behind a broker."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from backend.verifier import LocalBackend, Verifier
from gen2.verification import Backend, Credential, Decision
from scenarios.keyring import Keyring

if TYPE_CHECKING:
    from scenarios.schema.scenario import Scenario


class Connection(Backend, Protocol):
    async def close(self) -> None: ...


class TimedBackend:
    """The virtual clock stands still while the backend works, so its wall time is kept apart."""

    def __init__(
        self,
        url: str | None,
        scenario: "Scenario",
        keyring: Keyring,
        now: Callable[[], int] = lambda: 0,
        db: str | None = None,
    ) -> None:
        self.wall_s = 0.0
        self._connection: Connection
        if url is None:
            kinds = {spec.signature for spec in scenario.tags if spec.suite != "none"}
            self._connection = LocalBackend(Verifier(keyring.trust(kinds)))
        else:
            from backend.broker import Broker
            from backend.client import MqttBackend

            self._connection = MqttBackend(Broker.parse(url))

    async def verify(self, reader: str, suite: str, credential: Credential) -> Decision:
        start = time.perf_counter()
        decision = await self._connection.verify(reader, suite, credential)
        self.wall_s += time.perf_counter() - start
        return decision

    async def close(self) -> None:
        await self._connection.close()
