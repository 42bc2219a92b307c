"""A worker's consumer goes deaf, and the work is done all the same."""

import pytest

from tecweb.datasets.services import create_dataset
from tecweb.runs.models import Run
from tecweb.runs.services import submit_run
from tests.faults.proxy import Proxy
from tests.faults.test_serve import has_processes
from tests.processes import wait_until

STANDS_IN, BACK = "without the broker", "Messages arrive again"


@pytest.fixture
def lost_acknowledgements(lab, own_redis):
    """Redis goes away whenever a message is acknowledged, and is back for the next command."""
    own_redis.start()
    with Proxy(own_redis.port, cut_at=b"ZREM") as proxy:
        lab.env["REDIS_URL"] = f"redis://127.0.0.1:{proxy.port}/0"
        yield proxy


def three_days():
    return submit_run(create_dataset("trial"), "trial", {"days": 3})


def test_a_lost_acknowledgement_does_not_deafen_the_consumer(lab, lost_acknowledgements, wait_for):
    lab.env["TECWEB_LEASE_SECONDS"] = "60"
    run = three_days()
    worker = lab.start("worker")
    assert wait_for(run, timeout_s=60).status == "succeeded"
    assert "Couldn't ack" not in worker.output


def test_a_worker_with_a_deaf_consumer_works_on(lab, lost_acknowledgements, wait_for):
    lab.env["FAULT_ACKNOWLEDGE"] = "in Redis"
    run = three_days()
    worker = lab.start("worker")
    worker.wait_to_say("Couldn't ack")
    lost_acknowledgements.cut_at = None  # From here on, all is well with Redis.
    assert wait_for(run, timeout_s=60).status == "succeeded"
    assert wait_for(three_days(), timeout_s=60).status == "succeeded"
    assert STANDS_IN in worker.output
    worker.popen.terminate()
    assert worker.popen.wait(60) == 0
    wait_until(lambda: not has_processes(worker.popen.pid), "every child to end")


def test_work_goes_on_without_redis_and_returns_to_the_consumer(lab, own_redis, wait_for):
    run = three_days()
    worker = lab.start("worker")
    assert wait_for(run).status == "succeeded"
    (stand_in,) = set(lab.visits("series"))
    own_redis.start()
    worker.wait_to_say("is ready")
    wait_until(lambda: wait_for(three_days()) and BACK in worker.output, "a message to arrive")
    wait_for(three_days())
    assert lab.visits("series")[-1] != stand_in
    assert set(Run.objects.values_list("status", flat=True)) == {"succeeded"}
