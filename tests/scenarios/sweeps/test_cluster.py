"""Against a real Dask scheduler and two workers, each a process on loopback."""

import json
import socket
import subprocess
import sys
import time

import pytest

from scenarios.sweeps import cluster
from tests.support.cli import gen2, refused

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def scheduler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    contact = folder / "scheduler.json"
    worker = ("worker", "--no-nanny", "--nthreads", "2", "--local-directory", folder)
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *LOOPBACK, "--scheduler-file", contact],
            cwd=folder,
            stderr=subprocess.DEVNULL,
        )
        for role in (("scheduler", "--port", "0"), worker, worker)
    ]
    try:
        while not (contact.exists() and contact.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield address, client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_rows_as_local_processes(scheduler, tmp_path, monkeypatch):
    address, client = scheduler
    monkeypatch.chdir(tmp_path)  # the workers are elsewhere, and cannot find the tag list
    (tmp_path / "dock.txt").write_text("3074257BF7194E4000001A85\n3074257BF7194E4000001A86\n")
    sweep = (
        *("sweep", "authenticate", "--set", "tags=[{file='dock.txt', suite='ramon'}]"),
        *("--vary", "auth.block_bytes=4,8,16", "--vary", "auth.schedule=sequential,duplex"),
        *("--seed", 1, "--repeat", 3),
    )
    there = gen2(*sweep, "--csv", "there.csv", "--scheduler", address)
    here = gen2(*sweep, "--csv", "here.csv", "--jobs", 2)
    assert (there.status, there.out) == (0, here.out)
    assert (tmp_path / "there.csv").read_text().count("\n") == 19
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()
    done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2
    assert all(done.values())
    assert sum(done.values()) >= 18


def test_no_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        refused(gen2("sweep", "authenticate", "--scheduler", address), "no Dask scheduler answers")
        refused(gen2("sweep", "authenticate", "--scheduler", address, "--jobs", 2), "--jobs")
