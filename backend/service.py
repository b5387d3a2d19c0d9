"""The backend as an MQTT service."""

import asyncio
from collections.abc import Callable

import aiomqtt

from backend.broker import QOS, Broker, reply_topic, request_topic
from backend.verifier import Verifier
from gen2.errors import UsageError

_TIMEOUT_S = 5.0
_RETRY_S = 1.0


async def serve(broker: Broker, verifier: Verifier, say: Callable[[str], None]) -> None:
    """Answer requests until cancelled. A broker that is lost after the start is waited for."""
    started = connected = False
    while True:
        try:
            async with broker.client(_TIMEOUT_S) as client:
                await client.subscribe(request_topic("+"), QOS)
                started = connected = True
                say(f"ready: verifying for readers on {broker}")
                async for message in client.messages:
                    if reply := verifier.answer(message.payload):
                        reader = message.topic.value.rpartition("/")[2]
                        await client.publish(reply_topic(reader), reply, QOS)
        except aiomqtt.MqttError as error:
            if not started:
                raise UsageError(
                    f"cannot reach the broker at {broker} ({error}); start it, or correct --broker"
                ) from None
            if connected:
                say(f"lost the broker at {broker}; trying again every {_RETRY_S:g} s")
            connected = False
            await asyncio.sleep(_RETRY_S)
