"""The bounds on downloads, which hold for every route."""

import socket
from contextlib import ExitStack
from types import SimpleNamespace
from urllib.request import urlopen

import pytest
from django.http import HttpResponse, StreamingHttpResponse
from django.urls import path
from django.utils import timezone

from tecweb import urls
from tecweb.datasets.models import StoredFile
from tecweb.runs.models import Worker
from tecweb.tec.downloads import limits
from tecweb.tec.queries import stored
from tecweb.web import downloads, slots
from tecweb.web.text import attachment
from tests.tecweb import team
from tests.tecweb.ops.test_backup import s3  # noqa: F401
from tests.tecweb.tec.conftest import dataset, run  # noqa: F401

# ruff: noqa: F811
pytestmark = pytest.mark.django_db

urlpatterns = [
    path("new/stream", lambda request: StreamingHttpResponse(iter([b"a"]))),
    path("new/file", lambda request: HttpResponse(b"a", headers=attachment("a"))),
    path("new/large", lambda request: HttpResponse(b" " * (2 << 20), "application/json")),
    *urls.urlpatterns,
]


@pytest.fixture
def hold(settings, tmp_path):
    """Call it with the names of clients who are downloading."""
    settings.TECWEB_DOWNLOADS, settings.TECWEB_DOWNLOADS_PER_CLIENT = 3, 2
    settings.TECWEB_HOME = tmp_path
    with ExitStack() as stack:
        yield lambda *clients: [stack.enter_context(slots.take(name)) for name in clients]


@pytest.mark.urls(__name__)
def test_a_full_site_refuses_every_download_before_any_work_and_shows_pages(run, hold, monkeypatch):
    viewer, pk = team.signed_in("viewer"), run.products.first().pk
    hold("a", "b", "c")
    monkeypatch.delattr(stored, "read_in_parts")
    monkeypatch.delattr("tecweb.tec.api.dcb.dcb_csv")
    for address in (
        *("/new/stream", "/new/file", "/new/large"),
        f"/api/v1/products/{pk}/download",
        f"/api/v1/files/{StoredFile.objects.first().pk}/content",
        *("/api/v1/products.zip", "/api/v1/links", "/api/v1/dcb.csv"),
        "/hapi/data?dataset=SIML_SIMULATED/vtec&start=2020-03-01&stop=2020-03-02",
    ):
        response = viewer.get(address)
        assert (response.status_code, response["Retry-After"]) == (503, "10"), address
        assert "busy with other downloads" in response.text
    assert response.json()["status"]["code"] == 1500
    for address in ("/", f"/products/{pk}/", f"/products/{pk}/arcs/", "/links/?receiver=SIML"):
        page = viewer.get(address)
        assert page.status_code == 200 and "problem" not in page.context
    assert viewer.get(f"/api/v1/products/{pk}/arcs/3").status_code == 200


@pytest.mark.urls(__name__)
def test_each_client_has_its_share(client, hold, settings):
    def status(**headers):
        return client.get("/new/file", headers=headers).status_code

    own = hold("127.0.0.1", "127.0.0.1")
    assert status() == status(x_forwarded_for="192.0.2.1") == 429
    assert team.signed_in("viewer").get("/new/file").status_code == 200
    settings.TECWEB_PROXY_COUNT = 1
    assert [status(x_forwarded_for="192.0.2.1") for _ in range(4)] == [200] * 4
    for slot in own:
        slot.close()
    hold("2001:db8::/64", "2001:db8::/64")
    assert status(x_forwarded_for="2001:db8::5") == 429
    assert status() == 200


def test_the_work_stops_when_the_client_has_gone(run, client, monkeypatch):
    ours, theirs = socket.socketpair()
    read, read_in_parts = [], stored.read_in_parts

    def read_and_leave(*arguments):
        read.append(read_in_parts(*arguments))
        theirs.close()
        return read[-1]

    monkeypatch.setattr(stored, "read_in_parts", read_and_leave)
    with ours:
        response = client.get("/api/v1/links?format=netcdf", **{"gunicorn.socket": ours})
    assert (response.status_code, len(read)) == (downloads.CLIENT_GONE, 1)


def test_a_stream_stops_when_its_reader_has_gone(run, client):
    ours, theirs = socket.socketpair()
    with ours:
        chunks = iter(client.get("/api/v1/links", **{"gunicorn.socket": ours}))
        assert next(chunks).startswith(b"receiver,")
        theirs.close()
        with pytest.raises(ConnectionResetError):
            next(chunks)


def test_a_lack_of_memory_is_a_message(run, client, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr(stored, "read_in_parts", fail)
    response = client.get(f"/api/v1/products/{run.products.first().pk}/download")
    assert response.status_code == 503
    assert "SIML 2020-03-0" in response.text and "sampling" in response.text


def test_zips_have_the_limits_of_slices(run, client, settings, monkeypatch):
    from tests.tecweb.tec import made

    with team.days_computed_once("tec"):
        made.run_of(team.dataset_of(made.station_files(), "Stations"), published=True)
    for limit, cause in ((10, "links, and one request may read 10;"), (10**9, "may read 1;")):
        settings.TECWEB_SLICE_LINKS = limit
        monkeypatch.setattr(limits, "MOST_DAYS", 1)
        for name in ("products", "networks"):
            response = client.get(f"/api/v1/{name}.zip")
            assert response.status_code == 422 and cause in response.json()["detail"]


def test_a_large_upload_is_read_by_a_worker_if_there_is_one(drain, monkeypatch):
    def worker_reads(seconds):
        readers.append("worker")
        drain()

    def upload(name, data):
        answer = script.post(f"/api/v1/datasets/{dataset.pk}/files", team.uploads({name: data}))
        return [(one["name"], one["outcome"]) for one in answer.json()]

    script, dataset, readers = team.Script("operator"), team.dataset_of({}), []
    first, second, _ = team.files(team.BIASES).items()
    monkeypatch.setattr("tecweb.datasets.uploads.LARGE_BYTES", 10)
    monkeypatch.setattr("tecweb.runs.dataset_hooks.time", SimpleNamespace(sleep=worker_reads))
    assert (upload(*first), readers) == ([(first[0], "added")], [])
    Worker.objects.create(name="elsewhere", slots=1, seen_at=timezone.now())
    assert (upload(*second), readers) == ([(second[0], "added")], ["worker"])


def test_the_store_sends_a_stored_file_itself(s3, settings):
    ((name, data),) = inputs = list(team.files(team.BIASES).items())[:1]
    address = f"/api/v1/files/{team.dataset_of(dict(inputs)).files.get().pk}/content"
    viewer = team.signed_in("viewer")
    assert viewer.get(address).getvalue() == data
    settings.TECWEB_HAND_OVER = True
    signed = viewer.get(address)["Location"]
    assert signed.startswith(s3.meta.endpoint_url)
    with urlopen(signed) as response:
        assert response.read() == data and name in response.headers["Content-Disposition"]
