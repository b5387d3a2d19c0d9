"""A reader's way to the backend over MQTT."""

import asyncio
import time
from contextlib import AsyncExitStack, suppress

import aiomqtt
from pydantic import ValidationError

from backend import messages
from backend.broker import QOS, Broker, reply_topic, request_topic
from gen2.verification import Credential, Decision, Verdict

DEFAULT_TIMEOUT_S = 3.0
_REST_S = 5.0  # after a failure, so that a pallet of tags does not wait out the limit one by one


class MqttBackend:
    def __init__(self, broker: Broker, timeout_s: float = DEFAULT_TIMEOUT_S) -> None:
        self._broker, self._timeout_s = broker, timeout_s
        self._connection = AsyncExitStack()
        self._client: aiomqtt.Client | None = None
        self._subscribed: set[str] = set()
        self._failure = Decision(Verdict.UNVERIFIED)
        self._rest_until = 0.0

    async def verify(self, reader: str, suite: str, credential: Credential) -> Decision:
        if time.monotonic() < self._rest_until:
            return self._failure
        try:
            async with asyncio.timeout(self._timeout_s):
                return await self._ask(reader, messages.Request.about(suite, credential))
        except (TimeoutError, aiomqtt.MqttError) as error:
            self._failure = Decision(Verdict.UNVERIFIED, self._explain(error))
        await self.close()
        self._rest_until = time.monotonic() + _REST_S
        return self._failure

    async def close(self) -> None:
        self._client = None
        self._subscribed.clear()
        with suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(1):
                await self._connection.aclose()

    def _explain(self, error: Exception) -> str:
        late = f"within {self._timeout_s:g} s"
        if self._client and isinstance(error, TimeoutError):
            return f"no backend answered through {self._broker} {late}; start `gen2 backend serve`"
        cause = str(error) or f"no answer {late}"
        return f"cannot reach the broker at {self._broker} ({cause}); check that it is running"

    async def _ask(self, reader: str, request: messages.Request) -> Decision:
        if self._client is None:
            client = self._broker.client(2 * self._timeout_s)
            self._client = await self._connection.enter_async_context(client)
        if reader not in self._subscribed:
            await self._client.subscribe(reply_topic(reader), QOS)
            self._subscribed.add(reader)
        payload = messages.encode(request)
        await self._client.publish(request_topic(reader), payload, QOS)
        while True:
            message = await anext(self._client.messages)
            with suppress(ValidationError):
                reply = messages.Reply.model_validate_json(message.payload)
                if (reply.id, reply.request_sha256) == (request.id, messages.digest(payload)):
                    return reply.decision()
