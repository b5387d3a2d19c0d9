"""One backend worker through Mosquitto, against bare ECDSA checks; and what 10,000 readers need."""

import asyncio
import math
import os
import random
import shutil
import socket
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

sys.path.insert(0, str(Path(__file__).parent.parent))  # for the servers that the tests start

from backend import messages
from backend.broker import NO_DELAY, Broker
from backend.client import MqttBackend
from backend.records import Enrolment, wall_clock
from backend.sql.store import SqlRecords
from scenarios import parse, run
from tests.support import broker as brokers
from tests.support.backend import issuer_of, sql, worker
from tests.support.cli import gen2
from tests.support.postgres import Postgres

REQUESTS, IN_FLIGHT, LONE = 10_000, 500, 200
MANY_TAGS, READERS, LOAD = 1_000_000, 10_000, 0.5
FIRST_UII = 0x3074257BF7194E4000000000


class Figures(NamedTuple):
    rate: float
    bare_rate: float
    lone_ms: float
    cpu_us: list[float]  # for one verdict: the worker's, the broker's, and any database server's


def uii(number: int) -> bytes:
    return (FIRST_UII + number).to_bytes(12)


def bare_rate(issuer) -> float:
    """The library's own call, with nothing around it."""
    key, scheme = issuer.key.public_key(), ec.ECDSA(hashes.SHA256())
    signed = [(issuer.key.sign(uii(n), scheme), uii(n)) for n in range(3000)]
    began = time.perf_counter()
    for signature, message in signed:
        key.verify(signature, message, scheme)
    return len(signed) / (time.perf_counter() - began)


def cpu_s(process) -> float:
    top = psutil.Process(process.pid)
    return sum(sum(each.cpu_times()[:4]) for each in (top, *top.children()))


def packet(kind: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    high, low = divmod(len(body), 128)
    return bytes([kind, low | 128, high] if high else [kind, low]) + body


def string(text: str) -> bytes:
    return len(text).to_bytes(2) + text.encode()


def flood(address: Broker, payloads: list[bytes]) -> float:
    """Verdicts a second, at QoS 1 both ways.

    Real readers have processors of their own. So as not to take the worker's, this one speaks bare
    MQTT 3.1.1, from packets made beforehand.
    """
    ask, hear = (string(address.topic(way, "load")) for way in ("request", "reply"))
    packets = [packet(0x32, ask, n.to_bytes(2), each) for n, each in enumerate(payloads, 1)]
    replies, sent, unread = [], 0, b""
    with socket.create_connection((address.host, address.port), timeout=60) as link:
        link.setsockopt(*NO_DELAY)
        link.sendall(packet(0x10, string("MQTT"), b"\4\2\0\0", string("load")))
        link.sendall(packet(0x82, b"\0\1", hear, b"\1"))
        assert link.makefile("rb").read(9) == b"\x20\2\0\0\x90\3\0\1\1"  # CONNACK, SUBACK
        began, acknowledgements = time.perf_counter(), []
        while len(replies) < len(payloads):
            more = packets[sent : len(replies) + IN_FLIGHT]
            link.sendall(b"".join(acknowledgements + more))
            sent, acknowledgements, at = sent + len(more), [], 0
            received = link.recv(1 << 20)
            assert received, "the broker hung up"
            unread += received
            while len(unread) - at >= 4:
                kind, low, high = unread[at : at + 3]
                start, size = (at + 3, low - 128 + 128 * high) if low >= 128 else (at + 2, low)
                if start + size > len(unread):
                    break
                at = start + size
                if kind == 0x32:
                    rest = unread[start + len(hear) : at]
                    acknowledgements.append(b"\x40\2" + rest[:2])
                    replies.append(rest[2:])
            unread = unread[at:]
        elapsed = time.perf_counter() - began
    decisions = [messages.parse_reply(payload) for payload in replies]
    assert all(each.verdict == "authentic" and each.item for each in decisions)
    assert len({each.id for each in decisions}) == len(payloads)
    return len(payloads) / elapsed


async def lone_ms(address: Broker, credentials) -> float:
    client, times = MqttBackend(address, 30), []
    for credential in credentials:
        began = time.perf_counter()
        assert (await client.verify("lone", "ramon", credential)).verdict == "authentic"
        times.append(time.perf_counter() - began)
        await asyncio.sleep(0.002)
    await client.close()
    return 1000 * statistics.median(times)


def measure(label: str, keys: Path, broker, db: str, enrolled: int, *servers) -> Figures:
    issuer, address = issuer_of(keys), Broker.parse(broker.url, {})
    with SqlRecords(db) as records:
        tags = (Enrolment(uii(n).hex().upper(), "", {"seat": str(n)}) for n in range(enrolled))
        records.enrol(tags, wall_clock())
    numbers = random.Random(1).sample(range(enrolled), REQUESTS + LONE)
    credentials = [issuer.certify(uii(number)) for number in numbers]
    payloads = [messages.encode(messages.Request.about("ramon", c)) for c in credentials[LONE:]]
    with worker(broker.url, keys, db) as running:
        processes = (running.process, broker.process, *servers)
        lone, bare = asyncio.run(lone_ms(address, credentials[:LONE])), bare_rate(issuer)
        before = [cpu_s(each) for each in processes]
        rate = flood(address, payloads)
        cpu = [1e6 * (cpu_s(p) - s) / REQUESTS for p, s in zip(processes, before, strict=True)]
        bare = max(bare, bare_rate(issuer))
    assert sql(db, "SELECT count(*) FROM verdicts") == [(REQUESTS + LONE,)]
    print(
        f"{label:<12}{enrolled:>10,}{rate:>12,.0f}{bare:>10,.0f}{rate / bare:>9.2f}{lone:>10.2f}   "
        + ", ".join(f"{each:.0f}" for each in cpu)
    )
    return Figures(rate, bare, lone, cpu)


def busiest_reader() -> float:
    """Authentications a second of air time, at the defaults."""
    pallet = '[[tags]]\ncount = 100\nsuite = "ramon"\n[[steps]]\ndo = "authenticate"'
    return 100 / (run(parse(pallet), seed=1).air_time_us / 1e6)


def size_up(figures: Figures, database: str, row_bytes: float) -> None:
    print(f"\n{READERS:,} readers, with {database}, and every core {LOAD:.0%} busy:")
    print("tags/s a reader  verdicts/s  workers  broker cores  database cores  log, GB a day")
    for each in (0.1, 1, busiest_reader()):
        rate = READERS * each
        cores = [f"{rate * cpu / 1e6 / LOAD:.1f}" for cpu in figures.cpu_us[1:]] + ["-"]
        print(
            f"{each:>15.1f}{rate:>12,.0f}{math.ceil(rate / figures.rate / LOAD):>9}"
            f"{cores[0]:>14}{cores[1]:>16}{rate * 86_400 * row_bytes / 1e9:>15,.0f}"
        )


def main(folder: Path) -> None:
    keys, few = folder / "keys", REQUESTS + LONE
    assert gen2("keygen", keys).status == 0
    print("One worker    enrolled  verdicts/s    bare/s  of bare  lone, ms   CPU µs a verdict:")
    print(f"{'':66}worker, broker, database")
    with brokers.Broker(folder) as broker:
        measure("SQLite", keys, broker, str(folder / "few.db"), few)
        figures = measure("SQLite", keys, broker, str(folder / "many.db"), MANY_TAGS)
        try:
            server = Postgres(fsync=True)
        except pytest.skip.Exception as missing:
            print(f"PostgreSQL is left out: {missing}")
            size_up(figures, "SQLite's figures", (folder / "few.db").stat().st_size / few)
            return
        with server:
            db = server.new_database()
            figures = measure("PostgreSQL", keys, broker, db, few, server.process)
            ((log_bytes,),) = sql(db, "SELECT pg_total_relation_size('verdicts')")
        size_up(figures, "PostgreSQL", log_bytes / few)


if __name__ == "__main__":
    os.environ["PATH"] += f"{os.pathsep}/usr/sbin"
    if shutil.which("mosquitto"):
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
    else:
        print("Skipped: Mosquitto is not installed.")
