"""The `gen2` command, in this process or in its own."""

import io
import json
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from queue import Queue
from threading import Thread
from typing import NamedTuple

from scenarios.cli import main

COMMAND = (sys.executable, "-m", "scenarios")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def gen2(*arguments):
    out, err, before = io.StringIO(), io.StringIO(), sys.argv
    sys.argv = ["gen2", *map(str, arguments)]
    status = 0
    try:
        with redirect_stdout(out), redirect_stderr(err):
            main()
    except SystemExit as stop:
        status = stop.code or 0
    finally:
        sys.argv = before
    return Outcome(status, out.getvalue(), err.getvalue())


def refused(outcome, *phrases):
    """Exit 2, with one line on standard error that holds every phrase."""
    assert (outcome.status, outcome.out) == (2, ""), outcome
    assert outcome.err.count("\n") == 1, outcome.err
    for phrase in phrases:
        assert str(phrase) in outcome.err


class Service:
    def __init__(self, process):
        self.process = process
        self.log = []
        self._lines = Queue()
        Thread(target=self._collect, daemon=True).start()

    def _collect(self):
        for line in self.process.stdout:
            self.log.append(line)
            self._lines.put(line)
        self._lines.put(None)

    def wait_for(self, phrase, timeout=30):
        while (line := self._lines.get(timeout=timeout)) is not None:
            if phrase in line:
                return line
        raise AssertionError(f"it ended without saying {phrase!r}: {self.log}")


@contextmanager
def service(*arguments, env=None):
    """A long-running command, from its `ready` line until the block ends."""
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=env,
    )
    try:
        running = Service(process)
        running.ready = running.wait_for("ready")
        yield running
    finally:
        process.kill()
        process.wait()
