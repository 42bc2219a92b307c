"""`tecweb serve`, `submit` and `runs` as a newcomer meets them: on a home that does not exist."""

import json
import os
import re
import signal
from contextlib import suppress
from urllib.request import HTTPCookieProcessor, build_opener, urlopen

import pytest

from tests.processes import wait_until


def has_processes(group):
    with suppress(ProcessLookupError):
        os.killpg(group, 0)
        return True
    return False


@pytest.mark.skipif("DATABASE_URL" in os.environ, reason="this is the set-up without services")
def test_serve_from_first_start_to_ctrl_c(lab, short_days):
    lab.env["TECWEB_HOME"] = str(lab.folder / "new home")
    server = lab.start("serve", "--port", 0)
    submitted = lab.tecweb("submit", short_days, "--wait")  # Both would migrate.
    listed = json.loads(lab.tecweb("runs", "--json").stdout)
    counts = {"days_total": 3, "days_done": 3, "days_failed": 0}
    assert listed == [{"id": int(submitted.stdout), "kind": "tec", "status": "succeeded", **counts}]

    address, link = re.findall(r"http://\S+", server.output)[:2]
    health = json.load(urlopen(address + "healthz"))
    assert (health["status"], health["workers"], health["schedulers"]) == ("ok", 1, 1)
    browser = build_opener(HTTPCookieProcessor())
    assert b"Sign out" in browser.open(link).read()

    port = address.rstrip("/").rpartition(":")[2]
    assert "already in use; try --port" in lab.tecweb("serve", "--port", port, status=2).stderr
    server.signal(signal.SIGINT)
    assert server.popen.wait(30) == 0
    wait_until(lambda: not has_processes(server.popen.pid), "every child to end")
    assert "Traceback" not in server.output
