"""`gen2 backend serve` and `gen2 run --backend`, through a real broker."""

import asyncio
import json
import socket
from hashlib import sha256

import aiomqtt
import pytest

from backend.broker import Broker as Address
from backend.client import MqttBackend
from gen2.verification import Credential
from tests.support.broker import Broker
from tests.support.cli import gen2, refused, service

CREDENTIAL = Credential(bytes(12), 1, bytes(4), bytes(64))


def serving(broker, keys):
    return service("backend", "serve", "--broker", broker.url, "--trust", keys / "trust")


def ask(url, timeout_s):
    async def main():
        client = MqttBackend(Address.parse(url), timeout_s)
        try:
            return await client.verify("reader", "ramon", CREDENTIAL)
        finally:
            await client.close()

    return asyncio.run(main())


@pytest.mark.parametrize("amqtt", [False, True])
def test_the_tour_gives_the_same_trace_over_mqtt(tmp_path, keys, amqtt):
    local, remote = tmp_path / "local.jsonl", tmp_path / "remote.jsonl"
    with Broker(tmp_path, amqtt) as broker, serving(broker, keys) as backend:
        outcome = gen2("run", "tour", "--keys", keys, "--backend", broker.url, "--trace", remote)
        backend.process.terminate()
        assert backend.process.wait(20) == 0
    assert outcome.status == gen2("run", "tour", "--keys", keys, "--trace", local).status == 0
    assert local.read_bytes() == remote.read_bytes()


def test_the_service_outlives_bad_messages_and_a_restart_of_the_broker(broker, keys):
    async def pester():
        async with aiomqtt.Client("127.0.0.1", broker.port) as client:
            for payload in (b"", b"{", b"[]", b'{"format": 2}', b"\xff" * 100_000):
                await client.publish("gen2/request/reader", payload, 1)

    with serving(broker, keys) as backend:
        broker.stop()
        broker.start()
        backend.wait_for("ready")
        asyncio.run(pester())
        assert ask(broker.url, 20).verdict == "unknown-signer"


def test_with_the_broker_down_the_verdict_is_unverified(broker, keys):
    broker.stop()
    outcome = gen2("run", "authenticate", "--json", "--keys", keys, "--backend", broker.url)
    (result,) = outcome.json["steps"][0]["results"]
    assert (outcome.status, result["verdict"]) == (1, "unverified") and broker.url in result[
        "reason"
    ]
    refused(gen2("backend", "serve", "--broker", broker.url, "--trust", keys / "trust"), broker.url)


def test_with_the_backend_down_the_verdict_is_unverified(broker):
    decision = ask(broker.url, 1)
    assert decision.verdict == "unverified"
    assert f"no backend answered through {broker.url} within 1 s" in decision.reason


def test_a_broker_that_never_speaks_is_given_up_on():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"mqtt://127.0.0.1:{mute.getsockname()[1]}"
        decision = ask(url, 0.2)
    assert decision.verdict == "unverified" and url in decision.reason


@pytest.mark.parametrize("honest", [True, False])
def test_a_reply_counts_only_with_the_hash_of_its_request(broker, honest):
    async def main():
        async with aiomqtt.Client("127.0.0.1", broker.port) as other:
            await other.subscribe("gen2/request/reader", 1)
            asking = asyncio.create_task(asyncio.to_thread(ask, broker.url, 10 if honest else 1))
            request = (await anext(other.messages)).payload
            digest = sha256(request if honest else b"another").hexdigest().upper()
            reply = {"format": 1, "id": json.loads(request)["id"], "request_sha256": digest}
            await other.publish(
                "gen2/reply/reader", json.dumps(reply | {"verdict": "authentic"}), 1
            )
            return await asking

    assert asyncio.run(main()).verdict == ("authentic" if honest else "unverified")


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1883", "http://127.0.0.1", "mqtt://127.0.0.1:x", "mqtt://"]
)
def test_a_malformed_address_is_refused(url, keys):
    refused(gen2("run", "authenticate", "--keys", keys, "--backend", url), "mqtt://HOST:PORT")
