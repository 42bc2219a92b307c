from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db.models import F

from tecweb.runs.jobs import enqueue_job
from tecweb.runs.models import Worker
from tecweb.runs.queue import leases, sweep


def test_a_worker_that_leaves_work_waiting_is_shown_until_it_claims(client, db):
    name = sweep.process_name("worker")

    def after(seconds):
        Worker.objects.update(waiting_since=F("waiting_since") - timedelta(seconds=seconds))
        unwoken, health = sweep.sweep(name, slots=1), client.get("/healthz").json()
        return unwoken, health["status"], health["stalled"]

    assert after(0) == after(3600) == (0, "ok", 0)  # Without work, idleness is no fault.
    for key in "ab":
        enqueue_job("anything", key=key)
    assert after(0) == (0, "ok", 0)
    assert after(11) == (1, "ok", 0)
    assert after(20) == (1, "degraded", 1)
    with pytest.raises(CommandError, match="does not take the work"):
        call_command("alive")
    leases.claim(name)
    assert after(0) == after(3600) == (0, "ok", 0)  # Work still waits, but the slot is taken.
