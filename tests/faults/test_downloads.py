"""Slow readers and replaced web processes, with a real server and the manual's nginx."""

import http.client
import random
from contextlib import closing, suppress
from pathlib import Path
from urllib.request import Request, urlopen

import pytest

from tecweb.accounts.services import create_token, create_user
from tecweb.datasets import blobs
from tecweb.datasets.models import StoredFile
from tests.processes import free_port, wait_until
from tests.slow_readers import NGINX, answer_s, ask, nginx, slow_readers, status_of, statuses
from tests.tecweb import team

DATA = random.Random(1).randbytes(1 << 20) * 12  # More than a socket takes.


@pytest.fixture
def large_file(lab):
    """Its address, and for each of ten users the header that signs them in."""
    stored = team.dataset_of(team.files(team.BIASES)).files.first()
    StoredFile.objects.filter(pk=stored.pk).update(file=blobs.store(DATA))
    tokens = (create_token(create_user(f"u{n}", ["viewer"]), "test")[1] for n in range(10))
    return f"/api/v1/files/{stored.pk}/content", [f"Bearer {token}" for token in tokens]


def serve(lab):
    server = lab.start("serve", "--only", "web", "--processes", 2, "--port", port := free_port())
    wait_until(lambda: answers(port), "the site")
    return server, port


def answers(port, path="/healthz", **headers):
    with (
        suppress(OSError),
        urlopen(Request(f"http://127.0.0.1:{port}{path}", None, headers)) as got,
    ):
        return got.read()


def test_pages_answer_beside_a_hundred_slow_readers(lab, large_file, settings):
    (address, tokens), (server, port) = large_file, serve(lab)
    with slow_readers(port, [address], tokens) as readers:
        found = statuses(readers)
        assert found[200] == settings.TECWEB_DOWNLOADS and set(found) == {200, 429, 503}
        # The benchmark times them. Without the bounds they would wait until the readers leave.
        for page in ("/healthz", "/", "/products/"):
            assert answer_s(port, page)
    got = wait_until(lambda: answers(port, address, Authorization=tokens[0]), "a free slot")
    assert got == DATA and "Traceback" not in server.output


@pytest.mark.skipif(not NGINX, reason="nginx needed: put it on the PATH")
@pytest.mark.parametrize("hand_over", ["false", "true"])
def test_nginx_takes_a_finished_file_over_and_frees_its_slot(lab, large_file, settings, hand_over):
    lab.env |= {"TECWEB_PROXY_COUNT": "1", "TECWEB_HAND_OVER": hand_over, "TECWEB_DOWNLOADS": "1"}
    (address, (token, *_)), (_, upstream) = large_file, serve(lab)
    with (
        nginx(lab.folder / "nginx", upstream, settings.TECWEB_HOME / "files") as port,
        ask(port, address, headers=f"Authorization: {token}\r\n") as stalled,
    ):
        assert status_of(stalled) == 200
        assert wait_until(lambda: answers(port, address, Authorization=token), "the slot") == DATA
        ours = b"" if hand_over == "true" else DATA
        wait_until(lambda: answers(upstream, address, Authorization=token) == ours, "our part")
        assert answers(port, f"/_stored/{blobs.store(DATA)}") is None


def test_a_replaced_process_finishes_its_download(lab, large_file):
    def processes():
        pid = server.popen.pid
        return set(Path(f"/proc/{pid}/task/{pid}/children").read_text().split())

    if not Path("/proc").is_dir():
        pytest.skip("needs Linux")
    lab.env["TECWEB_WEB_MEMORY_MB"] = "1"  # So every request has them replaced.
    (address, (token, *_)), (server, port) = large_file, serve(lab)
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", address, headers={"Authorization": token})
        response, before = connection.getresponse(), processes()
        seen = set(before)

        def replaced_twice():
            assert answers(port)
            seen.update(processes())
            return len(seen - before) >= 4

        # By then the short grace of a server that stops would have run out.
        wait_until(replaced_twice, "new processes")
        assert response.read() == DATA
    wait_until(lambda: not processes() & before, "the old processes to end")
    assert "Traceback" not in server.output
