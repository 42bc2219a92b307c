"""What each release stored still opens, and what it offered programs still works.

`write_release.py` adds a release's folder. If a test here fails, mend the code, never the folder.
"""

import json
import os
import re
from contextlib import nullcontext

import psycopg
import pytest

from tests.stored.losses import losses
from tests.stored.releases import RELEASES, new_database, python, read, unpack

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def database_url():
    """An empty database if the tests run on PostgreSQL; otherwise None, for SQLite."""
    server = os.environ.get("DATABASE_URL", "")
    with new_database(server) if server.startswith("postgres") else nullcontext() as url:
        yield url


def assert_nothing_is_lost(old, new):
    found = list(losses(old, new))
    assert not found, "\n".join([f"{len(found)} losses:", *found[:40]])


def without_file_sizes(answers):
    """A file that is rendered on request grows with new columns. Its values are compared."""
    for answer in answers["api"].values():
        for members in (value for name, value in answer.items() if name.endswith(".zip")):
            for entry in members.get("manifest.json", {}).get("files", []):
                del entry["size"], entry["sha256"]
    return answers


def assert_the_same_answers(token, answers, **place):
    questions = {way: list(asked) for way, asked in answers.items()}
    given = {"token": token, "questions": questions}
    now = json.loads(python("tests.stored.answers", given=given, **place))
    assert_nothing_is_lost(without_file_sizes(answers), now)


def test_no_release_has_gone_missing():
    assert {"release-1", "release-2"} <= {path.name for path in RELEASES}


@pytest.mark.web
@each_release
def test_its_installation_opens_and_takes_new_work(release, tmp_path, database_url):
    unpack(release, tmp_path)
    if database_url:
        (tmp_path / "home/tecweb.sqlite3").unlink()
        with psycopg.connect(database_url) as database:
            database.execute((tmp_path / "postgres.sql").read_bytes())
    stored = read(release / "answers.json.xz")
    assert_the_same_answers(**stored, home=tmp_path / "home", database_url=database_url)


@pytest.mark.web
@each_release
def test_its_backup_restores_and_takes_new_work(release, tmp_path, database_url):
    unpack(release, tmp_path)
    place = {"home": tmp_path / "new", "database_url": database_url}
    python("tecweb", "manage", "restore", tmp_path / "backup", **place)
    stored = read(release / "answers.json.xz")
    # Pages and the other formats are drawn from the same rows and files, and are tested above.
    api = stored["answers"]["api"]
    api = {path: api[path] for path in api if not re.search("format=(?!netcdf)", path)}
    answers = stored["answers"] | {"api": api, "pages": {}, "python": {}}
    assert_the_same_answers(stored["token"], answers, **place)


@pytest.fixture(scope="module")
def interfaces(tmp_path_factory):
    return json.loads(python("tests.stored.interfaces", home=tmp_path_factory.mktemp("home")))


@each_release
def test_its_interfaces_are_all_there(release, interfaces):
    assert_nothing_is_lost(read(release / "interfaces.json.xz"), interfaces)
