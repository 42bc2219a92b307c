"""Backups while files come and go."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import connection

from tecweb.datasets import blobs, uploads
from tecweb.datasets.models import Upload
from tecweb.datasets.services import create_dataset
from tecweb.runs import kinds
from tecweb.runs.models import ACTIVE, Run, Status, Task
from tecweb.runs.queue.runner import drain
from tecweb.runs.services import submit_run
from tests.processes import wait_until
from tests.tecweb import team
from tests.tecweb.ops.test_backup import manage, start_anew, use_folder
from tests.tecweb.runs.trial import TRIAL

pytestmark = pytest.mark.django_db(transaction=True)
BACKUPS, MOST_UPLOADS = 20, 600


@pytest.fixture
def dataset(settings, tmp_path, monkeypatch):
    use_folder(settings, tmp_path / "files")
    monkeypatch.setitem(kinds.KINDS, "trial", TRIAL)
    return create_dataset("Busy")


def upload(dataset, number=0):
    return uploads.receive(dataset, SimpleUploadedFile(f"{number}.txt", b"%d" % number), {})


def in_another_connection(work):
    def closing():
        try:
            work()
        finally:
            connection.close()

    return closing


def test_backups_during_uploads_and_runs_all_restore_and_verify(dataset, settings, tmp_path):
    stop = Event()

    def add():
        for number in range(MOST_UPLOADS):
            if stop.wait(0.02):
                return
            upload(dataset, number)
            if number % 10 == 0:
                submit_run(dataset, "trial", {"days": 1})

    def work():
        while not stop.wait(0.01):
            drain()

    with ThreadPoolExecutor(2) as pool:
        threads = [pool.submit(in_another_connection(one)) for one in (add, work)]
        try:
            wait_until(Run.objects.filter(status=Status.SUCCEEDED).exists, "a first run")
            for number in range(BACKUPS):
                manage("backup", tmp_path / f"backup {number}")
        finally:
            stop.set()
    assert [thread.result() for thread in threads] == [None, None]
    received = []
    for number in range(BACKUPS):
        start_anew(settings, tmp_path / f"files {number}")
        manage("restore", tmp_path / f"backup {number}")
        assert manage("verify").startswith("All ")
        assert not dataset.unused_files.filter(message__contains=uploads.LOST)
        received.append(Upload.objects.count())
    assert received[0] < received[-1]  # Work did go on meanwhile.


def test_a_file_that_goes_under_a_snapshot_costs_only_another(
    dataset, settings, tmp_path, monkeypatch
):
    """Three times, an upload arrives just before a snapshot and is read before it is copied."""
    waiting_files, rounds = uploads.waiting_files, count(1)

    def elsewhere(work):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(in_another_connection(work)).result()

    def overtaken():
        if busy := (number := next(rounds)) <= 3:
            elsewhere(lambda: upload(dataset, number))
        names = list(waiting_files())
        if busy:
            elsewhere(drain)
        return names

    monkeypatch.setattr(uploads, "waiting_files", overtaken)
    manage("backup", tmp_path / "backup")
    start_anew(settings, tmp_path / "new")
    manage("restore", tmp_path / "backup")
    assert [len(one.outcomes) for one in Upload.objects.all()] == [1, 1, 1]
    assert not Task.objects.filter(status__in=ACTIVE)


def test_a_backup_keeps_no_copy_of_an_upload_that_has_been_read(dataset, tmp_path):
    copy = tmp_path / "backup" / str(upload(dataset).file)
    manage("backup", tmp_path / "backup")
    assert copy.exists()
    drain()
    manage("backup", tmp_path / "backup")
    assert not copy.exists()


def test_a_store_that_is_not_mounted_loses_no_upload(dataset, monkeypatch):
    team.dataset_of(team.files(team.LAST_ORBIT))
    waiting = upload(dataset)
    monkeypatch.setattr(blobs.AtomicStorage, "exists", lambda self, name: False)
    assert uploads.give_up_lost() == []
    assert str(waiting.file) in blobs.referenced()


@pytest.mark.parametrize("command", ["verify", "prune", "restore"])
def test_a_site_with_a_lost_upload_is_healed(dataset, settings, tmp_path, command):
    sound = upload(dataset, 1)
    default_storage.delete(str(upload(dataset).file))
    with pytest.raises(CommandError, match="verify"):
        manage("backup", tmp_path / "backup")
    if command == "restore":
        start_anew(settings, tmp_path / "new")
        manage("restore", tmp_path / "backup")
    else:
        assert "0.txt to Busy: it was lost" in manage(command)
    assert blobs.referenced() == {str(sound.file)}
    assert "add it again" in dataset.unused_files.get().message
    assert manage("backup", tmp_path / "backup").startswith("Backed up")
    drain()
    assert not Task.objects.exclude(status=Status.SUCCEEDED)
