import os
import subprocess
from contextlib import ExitStack
from itertools import count

import pytest

from tests.faults.servers import Postgres, Redis
from tests.processes import ROOT, TECWEB, Process, wait_until


class Lab:
    """Starts real processes on the test's installation, and sets traps for them."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.numbers = folder, stack, count()
        self.env = os.environ | {
            "DJANGO_SETTINGS_MODULE": "tests.faults.settings",
            "FAULT_TRAPS": str(folder),
            "TECWEB_LEASE_SECONDS": "2",
            "TECWEB_MAX_TRIES": "10",  # A busy machine may let so short a lease lapse by itself.
        }

    def start(self, *arguments):
        log = self.folder / f"process-{next(self.numbers)}.log"
        return self.stack.enter_context(Process(*arguments, env=self.env, log=log))

    def tecweb(self, *arguments, status=0):
        command = [*TECWEB, *map(str, arguments)]
        done = subprocess.run(command, env=self.env, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def set_trap(self, name, action="hold"):
        (self.folder / name).write_text(action)

    def lift_trap(self, name):
        (self.folder / name).unlink()

    def visits(self, name):
        path = self.folder / f"{name}.visits"
        return [int(pid) for pid in path.read_text().split()] if path.exists() else []

    def wait_at(self, name, visit=1):
        """The id of the process that makes this visit to a trap."""
        wait_until(lambda: len(self.visits(name)) >= visit, f"visit {visit} to {name}")
        return self.visits(name)[visit - 1]


@pytest.fixture
def lab(transactional_db, tmp_path, monkeypatch):
    from tecweb.runs import kinds
    from tests.tecweb.runs.trial import TRIAL

    monkeypatch.setitem(kinds.KINDS, "trial", TRIAL)
    with ExitStack() as stack:
        yield Lab(tmp_path, stack)


@pytest.fixture(scope="session")
def undisturbed(django_db_setup, django_db_blocker, short_days):
    """The results of the three short days when nothing goes wrong."""
    from django.db import transaction

    from tecweb.runs.queue.runner import drain
    from tests.faults.results import results_of, submit_tec

    with django_db_blocker.unblock(), transaction.atomic():
        run = submit_tec(short_days)
        drain()
        results = results_of(run)
        transaction.set_rollback(True)
    assert (results["status"], len(set(results["products"]))) == ("succeeded", 3)
    return results


@pytest.fixture
def own_redis(lab):
    """Not yet started; the lab's processes use it."""
    server = Redis(lab.folder)
    lab.env["REDIS_URL"] = server.url
    yield server
    server.stop()


@pytest.fixture
def own_postgres(lab):
    if "DATABASE_URL" in os.environ:
        pytest.skip("brings its own servers, so it runs in the pass without services only")
    server = Postgres()
    try:
        server.start()
        lab.env["DATABASE_URL"] = server.url
        yield server
    finally:
        server.remove()
