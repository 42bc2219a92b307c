from datetime import timedelta

import pytest

from processing.errors import InputError
from tecweb.runs import demos, jobs
from tecweb.runs.models import Task

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def no_other_jobs():
    before = dict(jobs.JOBS)
    jobs.JOBS.clear()
    yield
    jobs.JOBS.clear()
    jobs.JOBS.update(before)


def test_a_job_gets_its_arguments_and_reports(drain):
    def count(task):
        task.report("halfway")
        return f"{jobs.latest_job('count').message} to {task.arguments['end']}"

    jobs.register_job("count", count)
    jobs.enqueue_job("count", {"end": 3})
    drain()
    task = jobs.latest_job("count")
    assert (task.status, task.message) == ("succeeded", "halfway to 3")


def test_a_job_is_queued_once_per_key_until_it_has_run(drain):
    jobs.register_job("fetch", lambda task: None)
    first = jobs.enqueue_job("fetch", key="a")
    assert jobs.enqueue_job("fetch", key="a") == first
    assert jobs.enqueue_job("fetch", key="b") != first
    drain()
    assert jobs.enqueue_job("fetch", key="a") != first


def test_a_job_fails_with_its_message(drain):
    def refuse(task):
        raise InputError("no such archive")

    jobs.register_job("fetch", refuse)
    jobs.enqueue_job("fetch")
    drain()
    task = jobs.latest_job("fetch")
    assert (task.status, task.message) == ("failed", "no such archive")


def test_a_cancelled_job_does_not_run(drain):
    jobs.register_job("fetch", lambda task: pytest.fail("it ran"))
    jobs.cancel_job(jobs.enqueue_job("fetch"))
    drain()
    assert jobs.latest_job("fetch").status == "cancelled"


def test_a_periodic_job_comes_again_only_when_due(drain):
    jobs.register_job("look", lambda task: None, every=timedelta(minutes=1))
    jobs.register_job("idle", lambda task: None, every=timedelta(0), when=lambda: False)
    jobs.register_job("on request", lambda task: None)
    jobs.enqueue_due_jobs()
    drain()
    jobs.enqueue_due_jobs()
    assert Task.objects.count() == 1
    Task.objects.update(created_at=Task.objects.get().created_at - timedelta(seconds=61))
    jobs.enqueue_due_jobs()
    assert list(Task.objects.values_list("job", "status")) == [
        ("look", "succeeded"),
        ("look", "queued"),
    ]


def test_a_demo_is_queued_at_each_start_until_it_has_loaded():
    demos.queue_demos()
    assert Task.objects.filter(key="tecweb.tec.demo").exists()
    Task.objects.update(status="succeeded")
    Task.objects.filter(key="tecweb.clocks.demo").update(status="failed")
    demos.queue_demos()
    assert [task.key for task in Task.objects.filter(status="queued")] == ["tecweb.clocks.demo"]
