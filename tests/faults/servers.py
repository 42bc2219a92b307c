"""Servers that a test starts for itself, on loopback, and may therefore stop."""

import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import redis

from tests.processes import Process, free_port, wait_until


def find_program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = shutil.which(name) or (debian and str(debian[-1]))
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found


class Redis:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.command = [find_program("redis-server"), "--bind", "127.0.0.1", "--save", ""]
        self.process = None

    def start(self):
        log = self.folder / "redis.log"
        self.process = Process("--port", self.port, command=self.command, cwd=self.folder, log=log)
        wait_until(lambda: "ready to accept" in self.process.output.lower(), "Redis")

    def empty(self):
        with redis.Redis.from_url(self.url) as client:
            client.flushall()

    def stop(self):
        if self.process:
            self.process.kill()


class Postgres:
    def __init__(self):
        self.pg_ctl, self.port = find_program("pg_ctl"), free_port()
        self.url = f"postgres://tecweb@127.0.0.1:{self.port}/postgres"
        # It refuses to run as root, and another user cannot enter pytest's folders.
        self.folder = Path(tempfile.mkdtemp(prefix="tecweb-postgres-"))
        self.user = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else None
        os.chown(self.folder, self.user or -1, -1)
        self._control("initdb", "-o", "--username tecweb --auth trust --no-sync --encoding UTF8")

    def _control(self, *arguments, check=True):
        command = [self.pg_ctl, "--pgdata", "data", "--silent", *arguments]
        subprocess.run(command, cwd=self.folder, user=self.user, check=check)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self.folder} -F"
        self._control("start", "--log", "log", "-o", options)

    def crash(self):
        self._control("stop", "--mode", "immediate", check=False)

    def remove(self):
        self.crash()
        shutil.rmtree(self.folder)
