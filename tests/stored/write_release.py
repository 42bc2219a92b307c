"""Let the code in the working directory write a release's folder. Needs PostgreSQL and pg_dump.

    python -m tests.stored.write_release tests/stored/release-2 postgres://postgres@127.0.0.1/postgres

Do it once, when the release is made, and never write that folder again.
"""

import io
import json
import lzma
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from tests.stored.releases import new_database, python

PART_BYTES = 280_000


def write_release(out, server_url, work):
    home, backup = work / "home", work / "backup"
    token = python("tests.stored.fill", home=home).strip()
    python("tecweb", "manage", "prune", "--hours", "0", home=home)
    python("tecweb", "manage", "backup", backup, home=home)
    with closing(sqlite3.connect(home / "tecweb.sqlite3")) as database:
        database.execute("VACUUM")
    with new_database(server_url) as url:
        python("tecweb", "manage", "restore", backup, home=work / "other", database_url=url)
        (work / "postgres.sql").write_text(dump(url))
    blobs = sorted(path.relative_to(backup) for path in backup.glob("blobs/*/*"))
    assert all(
        (backup / name).read_bytes() == (home / "files" / name).read_bytes() for name in blobs
    )

    shutil.copytree(home, work / "asked")
    answers = python("tests.stored.answers", home=work / "asked", given={"token": token})
    interfaces = python("tests.stored.interfaces", home=work / "asked")
    for text in (answers, interfaces, (work / "postgres.sql").read_text()):
        assert not any(local in text for local in (str(work), str(Path.cwd())))
        assert not re.search(rf"\b{re.escape(socket.gethostname())}\b", text)

    out.mkdir()
    answers = json.dumps({"token": token, "answers": json.loads(answers)})
    (out / "answers.json.xz").write_bytes(lzma.compress(answers.encode()))
    (out / "interfaces.json.xz").write_bytes(lzma.compress(interfaces.encode()))
    rows = [home / "tecweb.sqlite3", work / "postgres.sql", *backup.glob("*.*")]
    (out / "rows.tar.xz").write_bytes(packed(work, rows))
    for number, part in enumerate(parts(work, [home / "files" / name for name in blobs]), 1):
        (out / f"files-{number}.tar.xz").write_bytes(part)


def dump(url):
    """Plain statements, without those for psql or for one version of the server."""
    command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return re.sub(r"(?m)^(--|\\(un)?restrict|SET ).*\n", "", text)


def packed(root, paths):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:xz") as archive:
        for path in paths:
            member = tarfile.TarInfo(str(path.relative_to(root)))  # Without owner and time.
            member.size = path.stat().st_size
            archive.addfile(member, io.BytesIO(path.read_bytes()))
    return stream.getvalue()


def parts(root, paths):
    """Files of like size are often of like content, which packs well."""
    held = []
    for path in sorted(paths, key=lambda path: path.stat().st_size):
        if held and len(packed(root, [*held, path])) > PART_BYTES:
            yield packed(root, held)
            held = []
        held.append(path)
    yield packed(root, held)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_release(Path(sys.argv[1]), sys.argv[2], Path(folder))
