"""The queue's logic, in one process. tests/faults has the same with real processes and servers."""

import errno
import os
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from django.db.models import ProtectedError
from django.utils import timezone

from processing import __version__
from processing.errors import InputError, SettingError
from tecweb.datasets.services import add_path, create_dataset
from tecweb.runs import kinds, services
from tecweb.runs.kinds import Outcome
from tecweb.runs.models import FinishedRunError, Run, Task
from tecweb.runs.queue import leases, sweep
from tecweb.runs.queue.runner import work_once
from tecweb.runs.signals import run_finished
from tests.tecweb.runs.trial import TRIAL

pytestmark = pytest.mark.django_db
# A worker closes its connection after a failure, which a test's enclosing transaction forbids.
failing = pytest.mark.django_db(transaction=True)


@pytest.fixture
def submit(monkeypatch):
    def submit(values=None, **changes):
        monkeypatch.setitem(kinds.KINDS, "trial", replace(TRIAL, **changes))
        return services.submit_run(create_dataset("trial"), "trial", values)

    return submit


def fresh(run):
    return Run.objects.with_progress().get(pk=run.pk)


def work_all():
    while work_once("test"):
        Task.objects.filter(status="queued").update(due_at=None)


def raising(error):
    def step(*arguments):
        raise error

    return step


def test_a_run_ends_with_its_results_and_provenance(submit, drain):
    run = submit({"days": "3"})
    assert fresh(run).status == "queued"
    drain()
    run = fresh(run)
    assert (run.status, run.days_total, run.days_done, run.days_failed) == ("succeeded", 3, 3, 0)
    assert [day.read("value") for day in run.days.all()] == [b"1", b"4", b"9"]
    assert run.summary == {"total": 14}
    assert (run.given, run.settings["passes"]) == ({"days": 3}, 1)
    assert run.software_version == __version__


def test_a_failed_day_shows_its_cause_and_stops_no_other(submit, drain):
    run = submit({"days": 4, "bad_day": 2, "lacking_day": 3})
    drain()
    run = fresh(run)
    assert (run.status, run.days_failed, run.summary) == ("partial", 2, {"total": 17})
    causes = ["", "day.rnx, line 7: the record is cut short", "No orbit.", ""]
    assert [day.error for day in run.days.all()] == causes
    assert {line.text for line in run.log.filter(level="error")} == set(causes[1:3])


def test_a_run_without_a_good_day_fails(submit):
    run = fresh(submit({"days": 1, "lacking_day": 1}))
    assert (run.status, run.error) == ("failed", "No day succeeded. TRIAL 2020-03-01: No orbit.")


def test_unusable_requests_leave_no_run(submit):
    with pytest.raises(SettingError, match="did you mean days"):
        submit({"dais": 1})
    with pytest.raises(InputError, match="nothing to process"):
        submit({"days": 0})
    dataset = create_dataset("empty")
    with pytest.raises(InputError, match="is after the last"):
        services.submit_run(dataset, "trial", {}, date(2020, 3, 2), date(2020, 3, 1))
    with pytest.raises(InputError, match="no kind of run called 'tek'"):
        services.submit_run(dataset, "tek")
    assert not Run.objects.exists()


def test_a_second_pass_sees_the_series_step_and_replaces_the_files(submit, drain):
    run = submit({"passes": 2, "bad_day": 2})
    drain()
    assert [day.read("value") for day in run.days.filter(status="succeeded")] == [b"11", b"19"]
    assert (fresh(run).status, run.read("total")) == ("partial", b"30")


def test_a_finished_run_can_only_be_published(submit, drain):
    run = submit()
    with pytest.raises(InputError, match="no results to publish"):
        services.publish(run)
    drain()
    run = fresh(run)
    with pytest.raises(FinishedRunError):
        run.save()
    with pytest.raises(InputError, match="already ended"):
        services.cancel(run)
    services.publish(run)
    assert fresh(run).published_at
    services.unpublish(run)
    assert fresh(run).published_at is None


def test_a_retry_is_a_new_run_that_does_only_the_failed_days(submit, drain, short_days):
    processed, committed = [], []

    def process(day, *arguments):
        processed.append(day.date.day)
        return TRIAL.process(day, *arguments)

    def commit(day, outcome):
        committed.append(outcome.summary["value"])

    old = submit({"lacking_day": 2}, process=process, commit=commit)
    drain()
    add_path(old.dataset, short_days)
    new = services.retry_failed(fresh(old))
    drain()
    assert (processed, committed) == ([1, 3, 2], [1, 9, 1, 9, 4])
    assert (fresh(old).status, fresh(old).summary) == ("partial", {"total": 10})
    assert (fresh(new).status, fresh(new).summary) == ("succeeded", {"total": 14})
    assert {file.sha256 for file in new.inputs.all()} == set(new.days.all()[1].inputs)
    with pytest.raises(ProtectedError):
        new.inputs.first().delete()


def test_a_cancelled_run_keeps_its_days_for_a_retry(submit, drain):
    run = submit()
    work_once("test")
    services.cancel(run)
    assert not work_once("test")
    assert [day.status for day in run.days.all()] == ["succeeded", "cancelled", "cancelled"]
    again = services.retry_failed(run)
    assert again.tasks.count() == 2
    drain()
    assert again.read("total") == b"14"


def test_a_retry_keeps_to_the_days_that_were_chosen(submit):
    dataset = submit().dataset
    run = services.submit_run(dataset, "trial", only=lambda spec: spec.day.day != 2)
    services.cancel(run)
    assert [day.date.day for day in services.retry_failed(run).days.all()] == [1, 3]


def test_runs_take_turns(submit):
    long, other = submit({"days": 50}), submit({"days": 50})
    assert [leases.claim("test").run for _ in range(4)] == [long, other, long, other]
    short = submit({"days": 1})
    assert leases.claim("test").run == short


def test_each_worker_keeps_to_a_stretch_of_days(submit, monkeypatch):
    submit({"days": 10})
    memory, taken = {"a": {}, "b": {}}, {"a": [], "b": []}
    for worker in "ab" * 5:
        monkeypatch.setattr(leases, "_previous", memory[worker])
        taken[worker].append(leases.claim(worker).day.date.day)
    assert taken == {"a": [1, 2, 3, 4, 5], "b": [6, 7, 8, 9, 10]}


def test_only_an_expired_lease_is_taken_back(submit):
    submit({"days": 1})
    first = leases.claim("slow")
    leases.release_expired()
    assert leases.claim("other") is None
    Task.objects.update(due_at=timezone.now() - timedelta(seconds=1))
    leases.release_expired()
    second = leases.claim("other")
    assert (second.pk, leases.renew(first), leases.renew(second)) == (first.pk, False, True)


def test_nobody_waits_for_the_lease_of_a_worker_known_to_have_ended(submit):
    submit({"days": 2})
    ended, other = (leases.claim(name) for name in (sweep.process_name("worker"), "elsewhere"))
    sweep.expire_leases_of(os.getpid())
    leases.release_expired()
    assert (leases.renew(ended), leases.renew(other)) == (False, True)


def test_a_result_that_comes_after_cancelling_is_dropped(submit):
    def process(day, *arguments):
        services.cancel(day.run)
        return TRIAL.process(day, *arguments)

    run = submit(process=process)
    work_all()
    assert (fresh(run).status, run.artifacts.count()) == ("cancelled", 0)


def test_summaries_and_messages_fit_any_database(submit, drain):
    summary = {"nan": np.nan, "count": np.int64(3), "values": np.array([1, np.inf]), "name": "a\0"}
    run = submit({"days": 1}, process=lambda *_: Outcome(summary, {"value": b"1"}, ["b\0\udc80"]))
    drain()
    assert run.days.get().summary == {"nan": None, "count": 3, "values": [1, None], "name": "a�"}
    assert run.log.get(level="warning").text == "b�?"


@failing
def test_a_bug_fails_its_day_at_once_and_leaves_nothing_of_it(submit, caplog):
    run = submit({"days": 1}, commit=raising(KeyError("slope")))
    work_all()
    day = run.days.get()
    assert "bug in tecweb" in day.error
    assert "KeyError: 'slope'" in caplog.text
    assert (day.summary, run.artifacts.count(), run.tasks.get().tries) == ({}, 0, 1)


@failing
def test_a_failed_series_step_fails_the_run(submit):
    run = submit(finish=raising(InputError("too few days")))
    work_all()
    assert (fresh(run).status, fresh(run).error) == (
        "failed",
        "The series step failed: too few days",
    )


@failing
@pytest.mark.parametrize(("step", "tasks_before"), [("process", 0), ("process_date", 2)])
def test_a_passing_fault_is_tried_again_after_a_wait(submit, step, tasks_before):
    faults = [OSError(errno.ESTALE, "Stale file handle")]

    def stumbling(*arguments):
        return raising(faults.pop())() if faults else getattr(TRIAL, step)(*arguments)

    run = submit({"days": 1, "dates": True}, **{step: stumbling})
    assert all(work_once("test") for _ in range(tasks_before + 1)) and not work_once("test")
    Task.objects.update(due_at=None)
    work_all()
    assert fresh(run).status == "succeeded"
    assert "Stale file handle" in run.log.filter(level="warning")[0].text


@failing
def test_endless_work_is_stopped_at_the_time_limit(submit, settings):
    def process(*arguments):
        while True:
            pass

    settings.TECWEB_TASK_SECONDS, settings.TECWEB_LEASE_SECONDS = 0.1, 0.4
    run = submit({"days": 1}, process=process)
    work_all()
    assert run.days.get().error == "Stopped at the time limit of 0.1 s."


def test_a_run_of_a_later_version_is_refused(submit, drain):
    run = submit({"days": 1})
    Run.objects.update(software_version="10.0")
    drain()
    assert "queued by tecweb 10.0" in run.days.get().error


@pytest.mark.parametrize("tasks_done", [0, 1, 2, 4, 7])
def test_a_run_of_an_earlier_version_begins_again(submit, drain, tasks_done):
    committed = []
    values = {"days": 3, "lacking_day": 3, "dates": True, "passes": 2}
    run = submit(values, commit=lambda day, outcome: committed.append(day.pk))
    for _ in range(tasks_done):
        work_once("earlier")
    Run.objects.update(software_version="0.9")
    committed.clear()
    drain()
    run = fresh(run)
    assert (run.status, run.software_version) == ("partial", __version__)
    assert run.summary == {"total": 3 * (5 + 2 * 15)}
    assert sorted(committed) == sorted(2 * [day.pk for day in run.days.exclude(error="No orbit.")])
    assert run.log.filter(text__startswith="Begun again").count() == 1


def test_the_dates_come_between_the_days_and_the_series_step(submit, drain):
    run = submit({"dates": True, "bad_day": 2})
    drain()
    run = fresh(run)
    assert [(one.date.day, one.summary) for one in run.dates.all()] == [
        (1, {"double": 2}),
        (3, {"double": 18}),
    ]
    assert run.dates.last().artifacts.get().read() == b"18" and run.read("total") == b"30"
    assert run.log.filter(text="All receivers of 2020-03-03: Doubled.").count() == 1


@failing
def test_a_failed_date_stops_no_other_and_a_retry_does_the_dates_again(submit):
    run = submit({"dates": True, "bad_date": 2})
    work_all()
    run = fresh(run)
    assert (run.status, run.days_failed, run.summary) == ("partial", 0, {"total": 14 + 2 + 18})
    assert run.error == "The work on all receivers of 2020-03-02 failed: there are too few rays"
    retry = services.retry_failed(run)
    work_all()
    assert not retry.tasks.exclude(day=None) and retry.dates.count() == 3


def test_a_date_that_ends_after_cancelling_is_dropped(submit):
    def cancelling(run_date, settings):
        services.cancel(run_date.run)
        return Outcome({"double": 1}, {"total": b"1"})

    run = submit({"dates": True}, process_date=cancelling)
    work_all()
    assert fresh(run).status == "cancelled" and not run.artifacts.exclude(run_date=None)


def test_a_failure_in_what_follows_a_run_does_not_undo_it(submit, drain):
    def follow(run, **details):
        run.note("half done")
        raise ValueError("no recipe")

    run_finished.connect(follow)
    run = submit()
    drain()
    run_finished.disconnect(follow)
    assert fresh(run).status == "succeeded"
    assert "no recipe" in run.log.last().text
    assert not run.log.filter(text="half done")
