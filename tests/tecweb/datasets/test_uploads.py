"""Uploads that workers read, and stored inputs that are lost."""

from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from processing.formats import catalog
from tecweb.datasets import blobs, services
from tecweb.datasets.models import Upload
from tecweb.runs.models import Task
from tecweb.runs.queue import leases
from tests.tecweb import team
from tests.tecweb.team import BIASES, OBSERVATIONS, dataset_of, files

pytestmark = pytest.mark.django_db


def send(script, dataset, name, data, query=""):
    address = f"/datasets/{dataset.pk}/uploads"
    answer = script.post(f"/api/v1{address}{query}", {"file": SimpleUploadedFile(name, data)})
    return answer, f"{address}/{answer.json().get('id')}"


def test_a_worker_reads_the_upload_and_the_request_does_not(drain, monkeypatch):
    script, dataset = team.Script("operator"), services.create_dataset("March")
    inputs = files(BIASES) | {"notes.txt": b"Dear all\n"}
    with monkeypatch.context() as patch:
        patch.delattr(catalog, "scan_bytes")
        answer, address = send(script, dataset, "all.zip", team.zipped(inputs))
    assert (answer.status_code, answer.json()["status"]) == (202, "queued")
    page = team.signed_in("viewer").get(dataset.get_absolute_url()).text
    assert "1 to go" in page and "No worker is running" in page
    stored_as = str(Upload.objects.get().file)
    assert stored_as in blobs.referenced()

    drain()
    done = script.read(address)
    assert (done["status"], done["message"]) == ("succeeded", "3 added, 1 skipped")
    at_once = script.post(
        f"/api/v1/datasets/{services.create_dataset('Other').pk}/files",
        team.uploads({"all.zip": team.zipped(inputs)}),
    )
    assert done["outcomes"] == at_once.json()
    assert stored_as not in set(blobs.stored())

    Task.objects.update(status="queued")  # As if the worker had died before it could say so.
    drain()
    assert script.read(address) == done


def test_the_form_uploads_without_javascript(drain):
    dataset = services.create_dataset("March")
    address = f"/datasets/{dataset.pk}/upload/"
    response = team.signed_in("operator").post(address, team.uploads(files(BIASES)), follow=True)
    assert "Reading uploads: 3 to go" in response.text
    drain()
    assert dataset.files.count() == 3


def test_an_upload_that_cannot_be_read_says_so():
    script, dataset = team.Script("operator"), services.create_dataset("March")
    assert send(script, dataset, "o.csv", b"1", "?date_order=soon")[0].status_code == 422
    _, address = send(script, dataset, "huge.zip", b"1")
    leases.fail(leases.claim("test"), "The worker ran out of memory.")
    assert script.read(address)["status"] == "failed"
    page = team.signed_in("viewer").get(dataset.get_absolute_url()).text
    assert "huge.zip could not be read" in page


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"cut")])
def test_a_lost_input_is_named_everywhere_and_repaired_by_adding_it(damage):
    dataset, browser, script = (
        dataset_of(files()),
        team.signed_in("operator"),
        team.Script("viewer"),
    )
    name, data = next(iter(files(OBSERVATIONS).items()))
    stored = dataset.files.get(name=name)
    damage(Path(stored.file.path))
    told = f"stored copy of {name} is missing or damaged"

    download = browser.get(f"/files/{stored.pk}/")
    assert download.status_code == 503 and told in download.text
    assert script.get(f"/api/v1/files/{stored.pk}/content").status_code == 503
    assert told in browser.get(dataset.get_absolute_url()).text
    assert told in script.read(f"/datasets/{dataset.pk}/calendar")["items"][0]["missing"][0]
    preview = f"/runs/preview/{dataset.pk}/tec/"
    assert told in browser.post(preview).text

    outcomes = [services.add_upload(dataset, name, data).outcomes[0].outcome for _ in range(2)]
    assert outcomes == ["repaired", "duplicate"]
    assert "Nothing is missing" in browser.post(preview).text
    assert browser.get(f"/files/{stored.pk}/").getvalue() == data
