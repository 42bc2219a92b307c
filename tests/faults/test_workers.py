"""Faults of real worker processes, on whichever database and broker the tests are given."""

import os
import signal

from django.db import transaction

from tecweb.datasets import blobs
from tecweb.datasets.services import create_dataset
from tecweb.runs import services
from tecweb.runs.queue.nudges import nudge
from tests.faults.results import results_of, submit_tec
from tests.processes import wait_until

DAYS = FIRST, SECOND, THIRD = "2020-03-01", "2020-03-02", "2020-03-03"


def trial(days, **more):
    return services.submit_run(create_dataset("trial"), "trial", {"days": days, **more})


def test_workers_killed_in_a_day_and_in_the_series_step(lab, short_days, wait_for, undisturbed):
    run = submit_tec(short_days)
    for trap, unfinished in ((SECOND, {"day__date": SECOND}), ("series", {"day": None})):
        lab.set_trap(trap)
        worker = lab.start("worker")
        lab.wait_at(trap)
        worker.kill()
        lab.lift_trap(trap)
        run.refresh_from_db()
        assert run.status == "running"
        assert not run.artifacts.filter(**unfinished)
        assert not run.products.exists()
    lab.start("worker")
    assert results_of(wait_for(run)) == undisturbed


def test_dates_share_the_workers_and_outlast_a_kill(lab, wait_for):
    first, second = f"date-{FIRST}", f"date-{SECOND}"
    lab.set_trap(first)
    lab.set_trap(second)
    run = trial(2, dates=True)
    lab.start("worker", "--processes", "2")
    killed = lab.wait_at(first)
    assert lab.wait_at(second) != killed
    os.kill(killed, signal.SIGKILL)
    lab.lift_trap(first)
    lab.lift_trap(second)
    run = wait_for(run)
    assert (run.status, run.summary) == ("succeeded", {"total": 5 + 2 + 8})
    assert len(lab.visits(first)) > 1 and run.artifacts.exclude(run_date=None).count() == 2


def test_messages_delivered_twice(lab, short_days, wait_for, undisturbed):
    lab.env["TECWEB_LEASE_SECONDS"] = "60"
    lab.set_trap(FIRST)
    run = submit_tec(short_days)
    nudge(10)  # All nudges are alike, so these are copies of those just sent.
    workers = [lab.start("worker"), lab.start("worker")]
    for day in DAYS:
        lab.wait_at(day)
    nudge(10)
    lab.lift_trap(FIRST)
    assert results_of(wait_for(run)) == undisturbed
    assert [len(lab.visits(name)) for name in (*DAYS, "series")] == [run.passes] * 4
    assert f"[run={run.pk} day={FIRST}" in workers[0].output + workers[1].output


def test_a_slow_worker_finishes_after_its_lease_has_passed(lab, short_days, wait_for, undisturbed):
    lab.set_trap(SECOND, "hold deaf")
    run = submit_tec(short_days)
    slow = lab.start("worker")
    lab.wait_at(SECOND)
    with transaction.atomic():  # Frozen in mid-write, it would hold SQLite's only lock.
        slow.signal(signal.SIGSTOP)
    lab.lift_trap(SECOND)
    lab.start("worker")
    log = list(wait_for(run).log.all())
    slow.signal(signal.SIGCONT)
    slow.wait_to_say("no longer wanted from this worker")
    assert results_of(run) == undisturbed
    assert list(run.log.all()) == log


def test_a_day_that_kills_its_worker_and_a_full_disk(lab, wait_for):
    # With so few tries, a lease must not lapse merely because the machine is busy.
    lab.env.update(TECWEB_MAX_TRIES="2", TECWEB_LEASE_SECONDS="5")
    lab.set_trap(FIRST, "die")
    lab.set_trap(SECOND, "fill the disk")
    run = trial(days=3)
    lab.start("worker")
    assert wait_for(run).status == "partial"
    killer, full, good = run.days.all()
    assert killer.error.startswith("The worker died")
    assert killer.error.endswith("Gave up after 2 tries.")
    assert full.error == "The disk is full: No space left on device. Gave up after 2 tries."
    assert [len(lab.visits(day)) for day in DAYS] == [2, 2, 1]
    assert [file.day for file in run.artifacts.exclude(day=None)] == [good]
    assert not [name for name in blobs.stored() if name.endswith(".partial")]


def test_a_long_day_keeps_its_lease_until_it_is_cancelled(lab):
    lab.set_trap(FIRST)
    run = trial(days=3)
    worker = lab.start("worker")
    lab.wait_at(FIRST)
    first_lease = run.tasks.first().due_at
    wait_until(lambda: (run.tasks.first().due_at - first_lease).total_seconds() > 2, "renewals")
    services.cancel(run)
    worker.wait_to_say("Stopped: cancelled")  # Though the trap still holds.
    assert [len(lab.visits(day)) for day in DAYS] == [1, 0, 0]
    assert (run.status, run.artifacts.count()) == ("cancelled", 0)


def test_ten_years_do_not_starve_one_day(lab, wait_for):
    lab.set_trap(THIRD)
    decade = trial(days=3653)
    lab.start("worker")
    lab.wait_at(THIRD)
    day = trial(days=1)
    lab.lift_trap(THIRD)
    assert wait_for(day).status == "succeeded"
    assert decade.days.filter(finished_at__lte=day.finished_at).count() <= 5


def test_a_worker_told_to_stop_finishes_its_day_first(lab):
    lab.set_trap(FIRST)
    run = trial(days=3)
    worker = lab.start("worker")
    lab.wait_at(FIRST)
    worker.popen.terminate()
    worker.wait_to_say("Stopping")
    lab.lift_trap(FIRST)
    assert worker.popen.wait(60) == 0
    assert [day.status for day in run.days.all()] == ["succeeded", "queued", "queued"]
