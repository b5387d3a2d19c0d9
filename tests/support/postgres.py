"""A PostgreSQL server of the test's own, on loopback."""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from tests.support.broker import free_port

PASSWORD = "s3cret-of-the-database"


def _programs():
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        pytest.skip("PostgreSQL's initdb was not found")
    return found[-1].resolve().parent


class Postgres:
    def __init__(self, fsync=False):
        """Without fsync a crashed server still loses nothing; only a crashed machine would."""
        self._fsync = fsync
        self._psycopg = pytest.importorskip("psycopg")
        self._bin, self.port = _programs(), free_port()
        # Not under tmp_path, which another user cannot enter.
        self._folder = Path(tempfile.mkdtemp(prefix="gen2-postgres-"))
        self._options = {"cwd": self._folder, "stdout": subprocess.DEVNULL}
        (self._folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            self._options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self._folder, self._folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)

    def __enter__(self):
        flags = "-D data -U gen2 -A password --pwfile password -E UTF8 --locale C --no-sync"
        subprocess.run([self._bin / "initdb", *flags.split()], check=True, **self._options)
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        flags = f"-D data -h 127.0.0.1 -p {self.port} --fsync={self._fsync}"
        command = [self._bin / "postgres", *flags.split(), "--unix_socket_directories="]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self._options)
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                return self._psycopg.connect(self.url("postgres")).close()
            except self._psycopg.OperationalError:
                time.sleep(0.02)
        raise RuntimeError("PostgreSQL did not start")

    def stop(self):
        """At once, with no checkpoint, so that the next start has to recover."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def url(self, name):
        return f"postgresql://gen2:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def new_database(self, options=""):
        name = f"test_{secrets.token_hex(4)}"
        with self._psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)
