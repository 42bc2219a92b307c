import os
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from django.db.models import F
from django.test import Client
from django.utils import timezone

from tecweb.archives.fetching import fetcher, needs
from tecweb.archives.models import Schedule
from tecweb.archives.services import schedules, watching
from tecweb.datasets.models import Receiver
from tecweb.datasets.receivers import forget_name, rename
from tecweb.datasets.services import add_upload, create_dataset
from tecweb.runs import publishing
from tecweb.runs.jobs import enqueue_due_jobs
from tecweb.runs.kinds import KINDS, Outcome
from tecweb.runs.models import Run, Task
from tecweb.runs.queue.leases import claim
from tecweb.runs.services import submit_run, unpublish
from tecweb.tec.models import Product
from tests.archive_servers import DAYS, indices, made, orbits
from tests.processes import wait_until

DAY = DAYS[0]


def new_schedule(kind="tec", **fields):
    return Schedule.objects.create(name="S", dataset=create_dataset("S"), kind=kind, **fields)


@pytest.fixture
def quick(monkeypatch):
    """Runs that are planned as usual and compute nothing."""
    for name in ("tec", "clocks"):
        steps = dict.fromkeys(("process", "commit", "finish", "conclude"), lambda *_: Outcome())
        monkeypatch.setitem(KINDS, name, replace(KINDS[name], **steps))


@pytest.fixture
def check(drain, quick):
    """Call it to check a schedule. It gives the day and grade of each day that was then run."""

    def check(schedule, status="succeeded"):
        before = list(schedule.days.values_list("pk", flat=True))
        task = schedules.check_now(schedule)
        drain()
        task.refresh_from_db()
        check.message = task.message
        assert task.status == status, task.message
        new = schedule.days.exclude(pk__in=before).order_by("date")
        assert {(day.receiver, day.date) for day in new} == {
            (day.receiver, day.date) for item in new for day in item.run.days.all()
        }
        return [(day.date, day.grade) for day in new]

    return check


@pytest.fixture
def folder(tmp_path, settings, monkeypatch):
    monkeypatch.setattr(watching, "QUIET_S", -1)
    settings.TECWEB_DATA_ROOTS = [tmp_path / "root"]
    (tmp_path / "root" / "in").mkdir(parents=True)
    return tmp_path / "root" / "in"


def test_a_new_day_is_picked_up_and_published_with_no_one_touching_it(archive, worker):
    """A real worker and scheduler, the real chain, and the shipped layouts."""
    schedule = new_schedule(
        receivers=["SIMG"], first=DAY, last=DAYS[1], publish=True, every_minutes=0
    )  # No form offers to check without a pause; here it spares the test a minute.
    wait_until(lambda: schedules.checks_of(schedule).filter(status="succeeded"), "a first check")
    assert not Run.objects.exists()

    names = [archive.put_orbits(DAY), archive.put_biases(DAY), archive.put_indices(DAY)]
    names.append(archive.put_station(DAY))
    # As if the scheduler's pause had passed already.
    Task.objects.filter(job=schedules.TICK_JOB).update(created_at=F("created_at") - schedules.TICK)
    run = wait_until(Run.objects.exclude(published_at=None).first, "a published run")

    assert sorted(file.name for file in run.inputs.all()) == sorted(names)
    (product,) = Client().get("/api/v1/products").json()["items"]
    assert (product["receiver"], product["date"]) == ("SIMG", "2024-03-04")
    download = Client().get(f"/api/v1/products/{product['id']}/download?format=csv")
    assert download.getvalue().count(b"\n2024-03-04T") > 1000


def test_the_better_product_becomes_the_current_one(archive, drain):
    schedule = new_schedule(receivers=["SIMG"], first=DAY, last=DAY, publish=True)
    archive.put_station(DAY)
    archive.put_biases(DAY)
    for grade in ("rapid", "final"):
        name = archive.put_orbits(DAY, grade)
        schedules.check_now(schedule)
        drain()
        assert Product.objects.get(leading=True).run.inputs.filter(name=name)
    assert Run.objects.exclude(published_at=None).count() == 2


def test_a_clearly_worse_day_is_held_back_and_the_page_says_so(archive, drain, admin_client):
    schedule = new_schedule(receivers=["SIMG"], first=DAY, last=DAY, publish=True)
    for put in (archive.put_station, archive.put_biases, archive.put_orbits):
        put(DAY)
    pages = []
    for settings in ({}, {"elevation_limit": 60}):
        Schedule.objects.update(settings=settings)
        schedules.check_now(schedule)
        drain()
        pages.append(admin_client.get(schedule.get_absolute_url()).text)
    first, second = Run.objects.order_by("pk")
    assert (Product.objects.get(leading=True).run, second.published_at) == (first, None)
    assert "Held back" not in pages[0]
    assert "Held back" in pages[1] and second.days.get().held_back in pages[1]


def test_a_day_runs_when_it_can_and_again_only_for_something_better(archive, check, monkeypatch):
    monkeypatch.setattr(fetcher, "GROWS_FOR_DAYS", 100 * 365)
    monkeypatch.setattr(fetcher, "REFRESH_AFTER_S", 0)
    schedule = new_schedule(receivers=["SIMG"], first=DAY, last=DAYS[1])
    archive.put_station(DAY)
    archive.put_indices(DAY)
    assert check(schedule) == []
    assert "Waiting for inputs: 2024-03-04." in check.message

    archive.put_orbits(DAY - timedelta(1), "ultra-rapid", 6)
    assert check(schedule) == [(DAY, "ultra-rapid")]
    assert check(schedule) == []
    archive.put_orbits(DAY, "rapid")
    assert check(schedule) == [(DAY, "rapid")]

    # The next day brings files that reach into this one, and a longer index file.
    archive.put_station(DAYS[1])
    archive.put_orbits(DAY, "ultra-rapid", 12)
    archive.put_indices(DAYS[1])
    assert check(schedule) == [(DAYS[1], "ultra-rapid")]
    assert schedule.dataset.files.get(kind="space_weather").read() == indices(DAYS[1])

    archive.put_orbits(DAY, "final")
    assert check(schedule) == [(DAY, "final")]
    archive.put_biases(DAY)
    assert check(schedule) == [(DAY, "final")]
    assert check(schedule) == []
    assert not Run.objects.exclude(published_at=None)


def test_a_second_receiver_does_not_rerun_the_first_but_new_settings_do(archive, check):
    schedule = new_schedule(receivers=["SIMG", "ABCD"], first=DAY, last=DAY)
    archive.put_orbits(DAY)
    for name in schedule.receivers:
        archive.put_station(DAY, name)
        assert check(schedule) == [(DAY, "final")]
    Schedule.objects.update(settings={"elevation_limit": 20})
    assert check(schedule) == [(DAY, "final")] * 2
    assert Run.objects.first().settings["elevation_limit"] == 20


def test_each_ultra_rapid_issue_starts_a_clock_run(archive, check, monkeypatch):
    monkeypatch.setattr(needs, "now", lambda: datetime(2024, 3, 6, 22))
    schedule = new_schedule("clocks", days_back=2)
    assert check(schedule) == []
    archive.put_orbits(DAY, "rapid")
    archive.put_orbits(DAYS[1], "ultra-rapid", 0)
    assert check(schedule) == [(DAYS[1], "rapid"), (DAYS[2], "ultra-rapid")]
    archive.put_orbits(DAYS[1], "ultra-rapid", 6)
    assert check(schedule) == [(DAYS[2], "ultra-rapid")]
    assert check(schedule) == []
    archive.put_orbits(DAY, "final")
    assert check(schedule) == [(DAYS[1], "final")]


def test_the_archives_are_not_asked_about_a_day_for_ever(archive, check):
    schedule = new_schedule(first=DAY, last=DAY)
    add_upload(schedule.dataset, "obs", made(DAY, "_MO.rnx"))
    archive.put_orbits(DAY, "rapid")
    assert check(schedule) == [(DAY, "rapid")]
    schedule.days.update(created_at=timezone.now() - timedelta(days=22))
    archive.requests.clear()
    check(schedule)
    assert archive.requests == []


def test_a_broken_sources_file_does_not_stop_the_processing(archive, check):
    schedule = new_schedule()
    add_upload(schedule.dataset, "obs", made(DAY, "_MO.rnx"))
    add_upload(schedule.dataset, "sp3", orbits(DAY))
    archive.sources.write_text("[[")
    assert check(schedule, "failed") == [(DAY, "final")]
    assert "Fetching failed: sources.toml" in check.message


def test_a_watched_file_is_read_once_it_has_stopped_changing(folder, check, monkeypatch):
    schedule = new_schedule(folder=str(folder), fetch=False)
    whole = made(DAY, "_MO.rnx")
    (folder / "orbits").write_bytes(orbits(DAY))
    assert check(schedule) == []

    monkeypatch.setattr(watching, "QUIET_S", 3600)
    (folder / "obs").write_bytes(whole[: len(whole) // 2])
    os.utime(folder / "obs", (0, 0))
    assert check(schedule) == []
    assert "Waiting for 1 file to stop changing." in check.message
    schedule.refresh_from_db()
    assert schedule.next_check_at <= timezone.now() + schedules.SOON

    # Its writer stalls for long enough, and then goes on.
    monkeypatch.setattr(watching, "QUIET_S", -1)
    assert check(schedule) == [(DAY, "final")]
    (folder / "obs").write_bytes(whole)
    assert check(schedule) == [(DAY, "final")]
    assert schedule.dataset.files.get(kind="rinex_obs").size == len(whole)

    (folder / "obs").rename(folder / "renamed")
    assert check(schedule) == []
    assert (check(schedule), check.message) == ([], "Nothing new to process.")


def test_a_file_that_changes_while_it_is_read_is_left_for_later(folder, check, monkeypatch):
    def read_and_append(path):
        with path.open("ab") as file:
            file.write(b"\n")
        return orbits(DAY)

    schedule = new_schedule(folder=str(folder), fetch=False)
    (folder / "orbits").write_bytes(orbits(DAY))
    monkeypatch.setattr(type(folder), "read_bytes", read_and_append)
    check(schedule)
    assert not schedule.dataset.files.exists()


def test_what_a_watched_folder_does_not_give(folder, check, tmp_path, settings):
    schedule = new_schedule(folder=str(folder), fetch=False)
    for path in (folder / "a.sp3.part", folder / ".a.sp3.X7", tmp_path / "outside"):
        path.write_bytes(orbits(DAY))
    (folder / "link").symlink_to(tmp_path / "outside")
    os.mkfifo(folder / "pipe")
    (folder / "bad.rnx").write_bytes(made(DAY, "_MO.rnx")[:300])
    check(schedule)
    assert not schedule.dataset.files.exists()
    assert "From the folder: 1 rejected.\nbad.rnx" in check.message
    settings.TECWEB_DATA_ROOTS = []
    check(schedule, "failed")
    assert check.message == "The watched folder is gone, or no longer under TECWEB_DATA_ROOTS."


def test_an_archive_that_is_down_fails_the_check_until_it_is_back(archive, check, admin_client):
    schedule = new_schedule(receivers=["SIMG"], first=DAY, last=DAY)
    archive.put_orbits(DAY)
    archive.faults[archive.put_station(DAY)] += [lambda server: server.answer(status=503)] * 50
    check(schedule, "failed")
    assert "cannot be reached" in check.message and "Nothing new" not in check.message
    schedules.check_now(schedule)
    assert "check failed" in admin_client.get("/schedules/").text
    archive.faults.clear()
    assert check(schedule) == [(DAY, "final")]
    assert "check failed" not in admin_client.get("/schedules/").text


def test_a_new_name_is_no_reason_to_process_a_day_again(check):
    schedule = new_schedule(fetch=False)
    add_upload(schedule.dataset, "obs", made(DAY, "_MO.rnx"))
    add_upload(schedule.dataset, "sp3", orbits(DAY))
    assert check(schedule) == [(DAY, "final")]
    for name in ("ROOF", "MAST"):
        before = Receiver.objects.get()
        forget_name(rename(before, name), before.name)
        assert check(schedule) == []
    assert schedule.days.get().receiver == "MAST"


def test_a_withdrawn_day_waits_for_a_person(archive, drain, admin_client):
    def newest_run(**settings):
        Schedule.objects.update(settings=settings)
        schedules.check_now(schedule)
        drain()
        return Run.objects.first()

    schedule = new_schedule(receivers=["SIMG"], first=DAY, last=DAY, publish=True)
    archive.put_station(DAY)
    archive.put_biases(DAY)
    archive.put_orbits(DAY, "rapid")
    unpublish(newest_run())
    add_upload(create_dataset("Unrelated"), "sp3", orbits(DAY))
    again = newest_run()
    assert (again.published_at, again.days.get().held_back) == (None, publishing.WITHDRAWN)
    address = f"/runs/{again.pk}/publish/"
    assert publishing.WITHDRAWN in admin_client.get(address).text
    admin_client.post(address, {"anyway": "all"})
    assert newest_run(elevation_limit=11).published_at


def test_a_withdrawn_prediction_holds_back_its_whole_run(archive, check, monkeypatch):
    monkeypatch.setattr(needs, "now", lambda: datetime(2024, 3, 6, 22))
    schedule = new_schedule("clocks", days_back=2, publish=True)
    archive.put_orbits(DAY, "rapid")
    check(schedule)
    unpublish(Run.objects.get())
    archive.put_orbits(DAY, "final")
    archive.put_orbits(DAYS[1], "ultra-rapid", 0)
    assert len(check(schedule)) == 2
    run = Run.objects.first()
    assert run.published_at is None
    assert publishing.publish_held_back(run, day_ids=[run.days.last().pk]) == 2


def test_watched_observations_get_their_products_from_the_archives(archive, folder, check):
    (folder / "obs").write_bytes(made(DAY, "_MO.rnx"))
    archive.put_orbits(DAY)
    assert check(new_schedule(folder=str(folder))) == [(DAY, "final")]


def test_only_one_run_at_a_time_and_only_its_own_are_published(archive, quick, drain):
    schedule = new_schedule(receivers=["SIMG"], first=DAY, last=DAY, publish=True)
    archive.put_station(DAY)
    archive.put_orbits(DAY, "rapid")
    schedules.check_now(schedule)
    task = claim("test")
    assert schedules.check(task).startswith("Started run")
    archive.put_orbits(DAY, "final")
    assert "has to end before the next can start" in schedules.check(task)
    by_hand = submit_run(schedule.dataset)
    drain()
    assert list(Run.objects.filter(published_at=None)) == [by_hand]


def test_the_scheduler_starts_only_what_is_due(drain):
    new_schedule(paused=True)
    new_schedule(next_check_at=timezone.now() + timedelta(hours=1))
    enqueue_due_jobs()
    assert not Task.objects.filter(job=schedules.TICK_JOB)
    due = new_schedule(every_minutes=30)
    enqueue_due_jobs()
    drain()
    assert Task.objects.get(job=schedules.CHECK_JOB).key == str(due.pk)
    due.refresh_from_db()
    assert round((due.next_check_at - timezone.now()) / timedelta(minutes=1)) == 30
    for _ in range(12):
        schedules.check_now(due)
        drain()
    assert schedules.checks_of(due).count() == schedules.KEPT_CHECKS
