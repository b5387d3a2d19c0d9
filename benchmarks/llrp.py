"""`gen2 serve` at full speed against llrpkit's emulator, and paced against the wall clock."""

import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

from reader.llrp import codec
from reader.llrp.elements import make

TAGS, FULL_SPEED_S, PACED_S = 10_000, 10, 60
REPORT = 61

# With no limit on its rate of reads, and every tag at the one antenna.
LLRPKIT = """
import asyncio, sys
from llrpkit.emulator import LLRPEmulator, default_population

async def main():
    tags = default_population(int(sys.argv[1]), 1)
    async with LLRPEmulator(tags=tags, reads_per_sec=1e9, antenna_count=1) as emulator:
        print(f"ready on 127.0.0.1:{emulator.port}", flush=True)
        await asyncio.Event().wait()

asyncio.run(main())
"""


@contextmanager
def server(*arguments):
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE)
    try:
        ready = next(line for line in process.stdout if b"ready" in line)
        yield psutil.Process(process.pid), int(ready.rpartition(b":")[2])
    finally:
        process.kill()
        process.wait()


@contextmanager
def ours(speed):
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "field.toml")
        scenario.write_text(f"seed = 1\n[[tags]]\ncount = {TAGS}")
        with server("-m", "scenarios", "serve", scenario, "--port", 0, "--speed", speed) as running:
            yield running


def requests():
    """Both servers get these: a report for each read, with all that llrpkit's always holds."""
    content = "AntennaID ChannelIndex PeakRSSI FirstSeenTimestamp LastSeenTimestamp TagSeenCount"
    selector = make("TagReportContentSelector", **{f"Enable{name}": 1 for name in content.split()})
    inventory = make("InventoryParameterSpec", InventoryParameterSpecID=1, ProtocolID=1)
    spec = make(
        "ROSpec",
        make("ROBoundarySpec", make("ROSpecStartTrigger"), make("ROSpecStopTrigger")),
        make("AISpec", make("AISpecStopTrigger"), inventory, AntennaIDs=[1]),
        make("ROReportSpec", selector, ROReportTrigger=2, N=1),
        ROSpecID=1,
    )
    messages = [make(f"{verb}_ROSPEC", ROSpecID=1) for verb in ("ENABLE", "START")]
    return b"".join(map(codec.encode, [make("ADD_ROSPEC", spec), *messages]))


def reports(port, seconds, greeting=False):
    """Each, with when it came. They are left undecoded, so that the client is not the limit."""
    with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rb") as stream:
        link.sendall(requests())
        began = time.monotonic()
        if greeting:
            yield 0, stream.read(32)
        while time.monotonic() - began < seconds:
            head = stream.read(codec.HEADER_BYTES)
            header = codec.Header.of(head)
            message = head + stream.read(header.length - len(head))
            if header.type == REPORT:
                yield time.monotonic() - began, message


def cpu_s(process):
    return sum(process.cpu_times()[:2])


def rates(running):
    """Reports for each second of the wall clock, and of the server's CPU."""
    with running as (process, port):
        before = cpu_s(process)
        received = [message for _, message in reports(port, FULL_SPEED_S)]
        used = cpu_s(process) - before
    count = sum(len(codec.decode(message).children) for message in received)
    return count / FULL_SPEED_S, count / used


def full_speed():
    print(f"{TAGS:,} tags, full speed   reports a second   a CPU second")
    mine, theirs = rates(ours("max")), rates(server("-c", LLRPKIT, TAGS))
    for name, (wall, cpu) in (("gen2 serve", mine), ("llrpkit's emulator", theirs)):
        print(f"{name:<23} {wall:18,.0f} {cpu:14,.0f}")
    print(f"{'ratio (target 10)':<23} {mine[0] / theirs[0]:18.1f} {mine[1] / theirs[1]:14.1f}")


def timestamp_s(message):
    return [p for p in codec.decode(message).walk() if "UTC" in p.name][-1]["Microseconds"] / 1e6


def paced():
    print(f"{TAGS:,} tags, paced: wall s   reports   virtual / wall (target 1 ± 0.05)   memory, MB")
    with ours(1) as (process, port):
        mark, before = 10, cpu_s(process)
        messages = reports(port, PACED_S + 1, greeting=True)
        began = timestamp_s(next(messages)[1])
        for count, (wall, message) in enumerate(messages, 1):
            if wall >= mark:
                ratio, memory = (timestamp_s(message) - began) / wall, process.memory_info().rss
                print(f"{wall:26.0f} {count:9,} {ratio:34.4f} {memory / 1e6:12.1f}")
                mark += 10
        print(f"the server used {(cpu_s(process) - before) / PACED_S:.0%} of a core")


if __name__ == "__main__":
    full_speed()
    paced()
