"""Runs a sweep's jobs on a Dask cluster. Scenarios travel whole, so workers need no files."""

import re
from collections.abc import Generator, Sequence
from importlib.metadata import version
from itertools import islice
from typing import Any, Final

from gen2.errors import UsageError
from scenarios.output.terminal import warn
from scenarios.sweeps.grid import Job
from scenarios.sweeps.measures import Row, run_job

CONNECT_S: Final = 10
WORKERS_S: Final = 60
_JOBS_A_THREAD: Final = 4


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Row, None, None]:
    """Each row as it is finished."""
    place = f"--scheduler {address}"
    found = re.fullmatch(r"(?:(?:tcp|tls)://)?[^/\s]+:(\d{1,5})", address)
    if not found or not 0 < int(found[1]) < 65536:
        raise UsageError(f"{place}: this is no address; write tcp://HOST:PORT")
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise UsageError(
            f"{place}: Dask is missing; run `pip install 'dask[distributed]'`"
        ) from None
    from concurrent.futures import CancelledError

    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, TypeError, ValueError):
        raise UsageError(
            f"{place}: no Dask scheduler answers there; start `dask scheduler`, or leave this out"
        ) from None
    with client:
        try:
            threads = _ready_threads(client, place)
            waiting = iter(jobs)
            running = as_completed(loop=client.loop)

            def submit(count: int) -> None:
                for job in islice(waiting, count):
                    # In a closure, or Dask would search the job for tasks of its own.
                    running.add(client.submit(lambda job=job: run_job(job), pure=False))

            submit(_JOBS_A_THREAD * threads)
            for future in running:
                submit(1)
                yield future.result()
        except (OSError, CancelledError, KilledWorker):
            raise UsageError(
                f"{place}: the cluster failed during the sweep; see its logs, and run this again"
            ) from None


def _ready_threads(client: Any, place: str) -> int:
    if not client.nthreads():
        warn(f"{place}: waiting for a worker")
        try:
            client.wait_for_workers(1, timeout=WORKERS_S)
        except TimeoutError:
            raise UsageError(f"{place}: it has no worker; start `dask worker` for it") from None
    ours = version("gen2-emulator")
    for worker, theirs in client.run(version, "gen2-emulator", on_error="return").items():
        if theirs != ours:
            raise UsageError(f"{place}: {worker} lacks gen2-emulator {ours}; install it there")
    return int(sum(client.nthreads().values()))
