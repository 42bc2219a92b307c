import errno
import shutil
import tempfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError, connection

from processing.formats import netcdf
from tecweb.datasets import blobs, uploads
from tecweb.datasets.services import create_dataset
from tecweb.runs.queue import sweep
from tecweb.web.disks import is_lack_of_room
from tests.tecweb import team

pytestmark = pytest.mark.django_db(transaction=True)


def no_room(execute, sql, *rest):
    if sql.startswith(("INSERT", "UPDATE")):
        raise OperationalError("database or disk is full")
    return execute(sql, *rest)


def test_the_health_check_tells_of_a_full_disk(client, monkeypatch):
    sweep.sweep("worker", slots=1)
    assert client.get("/healthz").json()["status"] == "ok"
    usage = shutil.disk_usage("/")._replace(free=5_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()["status"], answer.json()["disk"]) == (
        200,
        "degraded",
        "full",
    )


def test_reading_goes_on_and_writing_says_why_it_cannot(monkeypatch):
    def save(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    script, browser = team.Script("operator"), team.signed_in("operator")
    script.raise_request_exception = browser.raise_request_exception = False
    address = f"/api/v1/datasets/{create_dataset('Full').pk}/uploads"
    monkeypatch.setattr(blobs.AtomicStorage, "_save", save)
    with connection.execute_wrapper(no_room):
        assert script.read("/datasets")["count"] == 1
        for answer in (
            script.send("/datasets", {"name": "More"}),
            script.post(address, {"file": SimpleUploadedFile("a", b"a")}),
            browser.post("/datasets/new/", {"name": "More"}),
        ):
            assert answer.status_code == 507 and "disk is full" in answer.text


@pytest.mark.parametrize("error", [PermissionError(13, "denied"), RuntimeError("HDF error")])
def test_what_netcdf_says_of_a_full_disk_is_understood(error):
    def fill(dataset):
        raise error

    with pytest.raises(OSError, match="disk full") as raised:
        netcdf.write(fill)
    assert is_lack_of_room(raised.value)


def test_a_large_upload_has_no_name_that_a_killed_process_could_leave(
    settings, tmp_path, monkeypatch, drain
):
    receive, seen = uploads.receive, []

    def looking(*arguments):
        seen.append(list(tmp_path.iterdir()))
        return receive(*arguments)

    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 10
    inputs, dataset = team.files(team.LAST_ORBIT), create_dataset("Large")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(uploads, "receive", looking)
    team.signed_in("operator").post(f"/datasets/{dataset.pk}/upload/", team.uploads(inputs))
    drain()
    assert seen == [[]]
    assert dataset.files.get().read() == inputs[team.LAST_ORBIT]
