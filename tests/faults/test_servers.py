"""Redis and PostgreSQL fail under a real worker."""

from django.core.management import call_command

from tecweb.runs.models import Run
from tests.faults.results import results_of

FIRST, SECOND = "2020-03-01", "2020-03-02"


def test_redis_down_at_submit_then_emptied_then_restarted(
    lab, own_redis, short_days, wait_for, undisturbed
):
    lab.set_trap(FIRST)
    lab.set_trap(SECOND)
    worker = lab.start("worker")
    submitted = lab.tecweb("submit", short_days)
    assert "The broker is away" in submitted.stderr
    own_redis.start()
    lab.wait_at(FIRST)
    own_redis.empty()
    lab.lift_trap(FIRST)
    lab.wait_at(SECOND)
    own_redis.stop()
    lab.lift_trap(SECOND)
    worker.wait_to_say("The broker is away")
    own_redis.start()
    assert results_of(wait_for(Run.objects.get(pk=submitted.stdout))) == undisturbed


def test_postgres_crashes_in_mid_day(lab, own_postgres, own_redis, short_days, undisturbed):
    own_redis.start()
    lab.set_trap(SECOND)
    worker = lab.start("worker")
    lab.tecweb("submit", short_days)
    lab.wait_at(SECOND)
    own_postgres.crash()
    lab.lift_trap(SECOND)
    assert "the database cannot be used" in lab.tecweb("runs", status=2).stderr
    worker.wait_to_say("The database is away")
    own_postgres.start()
    worker.wait_to_say("Run 1 ended")
    worker.popen.terminate()
    worker.popen.wait()
    # Through a backup the results come to where this process can see them.
    lab.tecweb("manage", "backup", lab.folder / "backup")
    call_command("restore", lab.folder / "backup")
    assert results_of(Run.objects.get()) == undisturbed
