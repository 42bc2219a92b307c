"""A release's folder here: its installation in archives, and what it answered."""

import json
import lzma
import os
import shutil
import subprocess
import sys
import tarfile
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.processes import NO_ARCHIVES

RELEASES = sorted(Path(__file__).parent.glob("release-*"))


def read(path):
    return json.loads(lzma.decompress(path.read_bytes()))


def unpack(release, folder):
    """Into `home`, `backup` and `postgres.sql`."""
    for path in release.glob("*.tar.xz"):
        with tarfile.open(path) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)
    # A backup's files are those of the store, so they are kept once.
    shutil.copytree(folder / "home/files/blobs", folder / "backup/blobs")


def python(*arguments, home, database_url=None, given=None):
    """Run a module on an installation of its own, and return what it prints."""
    ours = ("TECWEB_", "DATABASE_URL", "REDIS_URL")
    env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    env |= NO_ARCHIVES | {"TECWEB_HOME": str(home), "DJANGO_SETTINGS_MODULE": "tecweb.settings"}
    env |= {"DATABASE_URL": database_url} if database_url else {}
    command = [sys.executable, "-m", *map(str, arguments)]
    done = subprocess.run(command, env=env, input=json.dumps(given), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


@contextmanager
def new_database(server_url):
    """The address of an empty PostgreSQL database, which ends with the `with` block."""
    name, server = f"test_tecweb_{uuid.uuid4().hex[:12]}", urlsplit(server_url)
    with psycopg.connect(server._replace(path="/postgres").geturl(), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield server._replace(path=f"/{name}").geturl()
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
