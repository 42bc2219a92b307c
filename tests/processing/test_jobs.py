import os
import signal
import subprocess
import sys
import time
import tracemalloc
from datetime import date
from itertools import pairwise
from pathlib import Path

import pytest

from processing import jobs
from processing.errors import InputError, SettingError
from processing.jobs import FailedDate, each, each_date, usable_cores


def lost(item, cause):
    return cause


@pytest.mark.parametrize("adjacent", [False, True])
@pytest.mark.parametrize(("count", "processes"), [(0, 2), (2, 5), (23, 1), (23, 3)])
def test_results_come_in_order_however_long_each_takes(count, processes, adjacent):
    def work(item):
        time.sleep(0.02 * (item % 7 == 0))
        return item**2

    ended = []
    results = each(work, range(count), processes, lost, adjacent, lambda: ended.append(1))
    assert list(results) == [item**2 for item in range(count)]
    assert len(ended) == count


def test_one_item_or_one_job_needs_no_child():
    def where(item):
        return os.getpid()

    assert {*each(where, [1], 8, lost), *each(where, [1, 2], 1, lost)} == {os.getpid()}
    assert len({os.getpid(), *each(where, [1, 2], 2, lost)}) == 3


def test_neighbours_stay_in_one_process():
    places = list(each(lambda item: os.getpid(), range(64), 2, lost, adjacent=True))
    assert sum(a != b for a, b in pairwise(places)) <= 13  # Two for each halving.


def test_results_do_not_pile_up_behind_a_slow_one():
    ended = []
    results = each(
        lambda n: time.sleep(0.2 * (n == 0)), range(99), 2, lost, done=lambda: ended.append(1)
    )
    next(results)
    results.close()
    assert len(ended) <= 8


@pytest.mark.parametrize("adjacent", [False, True])
def test_a_child_that_dies_loses_only_its_item(adjacent):
    def work(item):
        if item == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        if item == 4:
            os._exit(3)
        return item

    results = list(each(work, range(7), 2, lost, adjacent))
    assert "lack of memory" in results.pop(1) and "status 3" in results.pop(3)
    assert results == [0, 2, 3, 5, 6]


@pytest.mark.parametrize("error", [SettingError("a", "is odd"), OSError(28, "No space", "a.nc")])
def test_an_error_is_raised_as_it_was_and_in_its_turn(error):
    def work(item):
        if item == 2:
            raise error
        return item

    results = each(work, range(5), 2, lost)
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(type(error)) as raised:
        next(results)
    assert str(raised.value) == str(error)


SCRIPT = """
import os, time
from processing.jobs import each
def work(item):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)
try:
    list(each(work, range(9), 2, print))
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize("how", ["ctrl-c", "killed"])
def test_no_child_outlives_its_parent(how):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    root = Path(jobs.__file__).parents[1]
    start = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{SCRIPT}"
    with subprocess.Popen(
        [sys.executable, "-c", start], cwd=root, start_new_session=True, **pipes
    ) as parent:
        assert parent.stdout.readline() != parent.stdout.readline()
        os.killpg(parent.pid, signal.SIGINT) if how == "ctrl-c" else parent.kill()
        # The pipes end only when the children, which hold them too, are gone.
        assert parent.communicate(timeout=30) == (b"", b"")


def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_CPU_QUOTA", quota := tmp_path / "cpu.max")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    assert usable_cores() == 16
    for text, cores in (("max 100000", 16), ("250000 100000", 3), ("9900000 100000", 16)):
        quota.write_text(text)
        assert usable_cores() == cores


DATES = [date(2020, 3, day) for day in range(1, 6)]


@pytest.mark.parametrize("processes", [1, 2])
def test_each_date_gets_its_parts_and_fails_alone(processes):
    def solve(parts):
        errors = {"a2": InputError("too few rays"), "a3": MemoryError(), "a4": KeyError()}
        if parts[0] in errors:
            raise errors[parts[0]]
        return parts

    parts = ((day, f"{name}{day.day}") for name in "ab" for day in reversed(DATES))
    first, unusable, large, bug, last = each_date(solve, parts, processes)
    assert (first, last) == (["a1", "b1"], ["a5", "b5"])
    assert unusable == FailedDate(DATES[1], "too few rays")
    assert "not enough memory" in large.cause and "a fault in tecweb" in bug.cause


def test_a_date_whose_process_dies_fails_alone():
    def solve(parts):
        return os.kill(os.getpid(), signal.SIGKILL) if parts == [2] else parts

    found = list(each_date(solve, ((day, day.day) for day in DATES[:3]), 2))
    assert found[::2] == [[1], [3]] and "killed" in found[1].cause


def test_only_one_dates_parts_are_in_memory():
    parts = ((day, bytes(100_000)) for _ in range(10) for day in DATES)
    tracemalloc.start()
    assert list(each_date(len, parts)) == [10] * 5
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 2 * 10 * 100_000
