"""A pytest plugin that gives each test process an installation of its own.

Django starts only when a test module needs it, so the library's tests stay quick to begin. With
DATABASE_URL and REDIS_URL set, the installation has its own database and queue on those servers.
"""

import os
import re
import shutil
import tempfile
import uuid
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.processes import NO_ARCHIVES, Process, wait_until

TESTS = Path(__file__).parent
WEB_FOLDERS = [TESTS / "tecweb", TESTS / "browser", TESTS / "faults"]
QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    # No other host can be reached. Playwright's routes could do that too, but they switch off the
    # cache, and every page would then load and compile plotly.js anew.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost",
]


@cache
def needs_django(path):
    if path.is_relative_to(TESTS / "tecweb" / "cli"):
        return bool(re.search(r"django_db|(from|import) django|mark\.web", path.read_text()))
    return any(path.is_relative_to(folder) for folder in WEB_FOLDERS)


@cache
def start_django():
    """Call this first in a conftest.py that imports models at its top."""
    import django
    from django.conf import settings

    for name in [name for name in os.environ if name.startswith("TECWEB_")]:
        if name not in ("TECWEB_REFERENCE_DATA", "TECWEB_FIELD_DATA"):
            del os.environ[name]
    os.environ["TECWEB_HOME"] = tempfile.mkdtemp(prefix="tecweb-test-")
    os.environ.update(NO_ARCHIVES)
    os.environ["DJANGO_SETTINGS_MODULE"] = "tecweb.settings"
    if (url := os.environ.pop("DATABASE_URL", "")).startswith("postgres"):
        os.environ["DATABASE_URL"] = with_new_name(url)
    # The tests use the very database that processes started by them will find.
    database = settings.DATABASES["default"]
    database["TEST"] = {"NAME": database["NAME"]}
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    settings.WHITENOISE_AUTOREFRESH = True  # Spares each test client a scan of the static files.
    django.setup()


def with_new_name(database_url):
    return urlsplit(database_url)._replace(path=f"/test_tecweb_{uuid.uuid4().hex[:12]}").geturl()


def pytest_configure(config):
    os.environ.update(NO_ARCHIVES)
    config.addinivalue_line("markers", "web: uses the database or the broker (set by folder)")


def pytest_collectstart(collector):
    if isinstance(collector, pytest.Module) and needs_django(collector.path):
        start_django()


def pytest_itemcollected(item):
    if needs_django(item.path):
        item.add_marker("web")


def pytest_unconfigure():
    if start_django.cache_info().currsize:
        from django.conf import settings

        forget_queue(os.environ.get("REDIS_URL"), settings.CELERY_TASK_DEFAULT_QUEUE)
        shutil.rmtree(settings.TECWEB_HOME, ignore_errors=True)


def forget_queue(redis_url, queue):
    if redis_url:
        import redis

        with redis.Redis.from_url(redis_url) as server:
            server.delete(queue, f"_kombu.binding.{queue}", f"_kombu.binding_permanent.{queue}")


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """The name is this process's own already, and must stay as workers will read it."""


@pytest.fixture
def drain(db):
    """Call it to do all queued work here and now. A bug in a task is raised."""
    from tecweb.runs.queue.runner import drain

    return drain


@pytest.fixture
def worker(transactional_db, tmp_path):
    """A real `tecweb worker` process, with the scheduler, on the test's database and broker."""
    with Process("worker", "--scheduler", log=tmp_path / "worker.log") as process:
        yield process


@pytest.fixture
def wait_for():
    """Call it with a run to get it back finished."""

    def wait(run, timeout_s=120):
        def finished():
            run.refresh_from_db()
            return run.is_finished

        wait_until(finished, f"the end of {run}", timeout_s)
        return run

    return wait


@pytest.fixture
def page(live_server, transactional_db, monkeypatch):
    """A Chromium page at the live server. A console error or a foreign request fails the test.

    A test that provokes an error on purpose removes it from `page.problems`.
    """
    from django.db import connections
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium needed: put `chromium` on the PATH")
    # Playwright keeps an event loop in this thread, which Django takes for asynchronous code.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        context = browser.new_context(base_url=live_server.url)
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.problems = problems = []

        def check(request):
            if re.match(rf"(?!{re.escape(live_server.url)}/)(http|ws)", request.url):
                problems.append(f"request to another host: {request.url}")

        context.on("request", check)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        yield page
        browser.close()
        connections.close_all()
    assert not problems


@pytest.fixture
def sign_in(page, client, live_server):
    """Call it with a user to sign the page in, without the form."""

    def sign_in(user):
        client.force_login(user)
        cookies = [{"name": name, "value": item.value} for name, item in client.cookies.items()]
        page.context.add_cookies([cookie | {"url": live_server.url} for cookie in cookies])

    return sign_in


@pytest.fixture(scope="session")
def short_days(tmp_path_factory):
    """A folder with the first hours of three simulated days, from 2020-03-01."""
    from processing.simulation import Scenario, simulate

    folder = tmp_path_factory.mktemp("short-days")
    simulate(folder, Scenario(days=3, hours=2, interval_s=30))
    return folder
