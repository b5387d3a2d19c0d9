"""Where the MQTT broker is, and which topics carry what."""

import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

import aiomqtt

from gen2.errors import UsageError

QOS = 1
_PREFIX = "gen2"


def request_topic(reader: str) -> str:
    return f"{_PREFIX}/request/{reader}"


def reply_topic(reader: str) -> str:
    return f"{_PREFIX}/reply/{reader}"


@dataclass(frozen=True)
class Broker:
    host: str
    port: int

    @classmethod
    def parse(cls, url: str) -> "Broker":
        # The URL is not echoed, in case it holds a password.
        problem = UsageError("the broker's address must look like mqtt://HOST:PORT")
        try:
            parts = urlsplit(url.strip())
            port = 1883 if parts.port is None else parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise problem from None
        if parts.scheme != "mqtt" or not parts.hostname or not port or parts.username:
            raise problem
        return cls(parts.hostname, port)

    def __str__(self) -> str:
        return f"mqtt://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    def client(self, timeout_s: float) -> aiomqtt.Client:
        return aiomqtt.Client(
            self.host,
            self.port,
            timeout=timeout_s,
            max_queued_incoming_messages=10_000,
            # Without this, each round trip can cost 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
