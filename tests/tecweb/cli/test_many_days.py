"""`--jobs` and resuming: however a command gets there, it writes the same bytes."""

import os
import shutil
import signal
from dataclasses import replace

import pytest
from click.testing import CliRunner

from processing.simulation.network import Network, Site, simulate_network
from processing.tec import batch
from processing.tec.products import stations
from processing.tec.slips import study_files
from tecweb.cli import tec_output, tecweb
from tests.simulated_days import LEO, STATION, simulated

DAYS = replace(LEO, days=3, hours=1.5, interval_s=30)
FORMATS = [f"--format={name}" for name in ("netcdf", "dcb-series", "multipath")]
RUN_MAP = ["--set", "multipath_scope=run"]


def run(command, inputs, out, jobs, *more):
    arguments = [command, inputs, "--out", out, "--jobs", jobs, *more]
    return CliRunner().invoke(tecweb, [*map(str, arguments)], catch_exceptions=False)


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


@pytest.fixture(scope="module", params=[[], RUN_MAP], ids=["own maps", "one map"])
def straight(request, tmp_path_factory):
    """Further arguments, and what an undisturbed run on one core writes and prints with them."""
    out, more = tmp_path_factory.mktemp("out"), [*FORMATS, *request.param]
    result = run("tec", simulated(DAYS)[0], out, 1, *more)
    assert result.exit_code == 0 and not list(out.glob(".*"))
    return more, contents(out), result.stdout


def watch(monkeypatch, owner, name, stop_at=None):
    """The list that the arguments of each call go to. One call is interrupted."""
    calls, original = [], getattr(owner, name)

    def watched(*arguments):
        calls.append(arguments)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(owner, name, watched)
    return calls


def test_any_number_of_jobs_gives_the_same(straight, tmp_path):
    more, expected, printed = straight
    result = run("tec", simulated(DAYS)[0], tmp_path, 3, *more)
    assert (contents(tmp_path), result.stdout) == (expected, printed)


def test_interrupted_twice_it_does_each_day_once(straight, tmp_path, monkeypatch):
    more, expected, printed = straight
    days = watch(monkeypatch, batch, "process_day", stop_at=3)
    files = watch(monkeypatch, tec_output.Output, "_write_day", stop_at=3)
    for _ in range(2):
        assert run("tec", simulated(DAYS)[0], tmp_path, 1, *more).exit_code == 1
    _, second = sorted(tmp_path.glob("*.nc"))
    second.write_bytes(bytes(second.stat().st_size))  # As a power cut may leave it.
    result = run("tec", simulated(DAYS)[0], tmp_path, 1, *more)
    assert (contents(tmp_path), result.stdout) == (expected, printed)
    assert [plan.day.day for plan, *_ in days] == [1, 2, 3, 3]
    assert [day.summary.day.day for _, day, _ in files] == [1, 2, 3, 2, 3]


def test_only_what_has_changed_is_done_again(tmp_path, monkeypatch):
    inputs, out = shutil.copytree(simulated(DAYS)[0], tmp_path / "in"), tmp_path / "out"
    days = watch(monkeypatch, batch, "process_day")
    with monkeypatch.context() as patch:
        patch.setattr(tec_output.Output, "finish", lambda *_: signal.default_int_handler(2, None))
        run("tec", inputs, out, 1)
        first = min(inputs.glob("*.rnx"))
        first.write_bytes(first.read_bytes() + b"\n")
        run("tec", inputs, out, 1)
    assert [plan.day.day for plan, *_ in days] == [1, 2, 3, 1]
    run("tec", inputs, out, 1, "--set", "elevation_limit=12")
    assert len(days) == 7


def test_a_child_that_dies_fails_only_its_day(straight, tmp_path, monkeypatch):
    more, expected, _ = straight
    process_day, parent = batch.process_day, os.getpid()

    def deadly(plan, *others):
        if plan.day.day == 2 and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return process_day(plan, *others)

    monkeypatch.setattr(batch, "process_day", deadly)
    result = run("tec", simulated(DAYS)[0], tmp_path, 2, *more)
    assert result.exit_code == 1 and "2020-03-02 failed: its process was killed" in result.stderr
    assert len(list(tmp_path.glob("*.nc"))) == 2
    days = watch(monkeypatch, batch, "process_day")
    run("tec", simulated(DAYS)[0], tmp_path, 1, *more)
    assert contents(tmp_path) == expected and len(days) == 1


@pytest.mark.parametrize("step", [(batch, "process_day"), (tec_output.Output, "_write_day")])
def test_a_day_without_enough_memory_is_named_with_a_remedy(step, tmp_path, monkeypatch):
    def greedy(*arguments):
        raise MemoryError

    monkeypatch.setattr(*step, greedy)
    result = run("tec", simulated(DAYS)[0], tmp_path, 1, "--to", "2020-03-01")
    assert result.exit_code == 1
    assert "2020-03-01 failed: there was not enough memory; the setting" in result.stderr


def test_a_single_day_neither_forks_nor_keeps_anything(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fork", None)
    monkeypatch.setattr("processing.checkpoints._name", None)
    days = watch(monkeypatch, batch, "process_day")
    day = ["--from", "2020-03-02", "--to", "2020-03-02"]
    assert run("tec", simulated(DAYS)[0], tmp_path, 4, *day).exit_code == 0 and len(days) == 1


def test_unusable_input_leaves_no_folder(tmp_path):
    result = run("tec", simulated(DAYS)[0], tmp_path / "out", 2, "--receiver", "NONE=OURS")
    assert result.exit_code == 2 and not (tmp_path / "out").exists()


def test_the_slip_study_is_the_same_resumed_on_two_cores(tmp_path, monkeypatch):
    inputs = simulated(replace(DAYS, interval_s=10))[0]
    quick = ["--set", "trials_per_pair=1", "--set", "detectors=two_sided"]
    assert run("slips", inputs, tmp_path / "a", 1, *quick).exit_code == 0
    days = watch(monkeypatch, study_files, "study_day", stop_at=2)
    run("slips", inputs, tmp_path / "b", 1, *quick)
    shutil.copytree(tmp_path / "b", tmp_path / "c")
    run("slips", inputs, tmp_path / "b", 1, *quick)
    run("slips", inputs, tmp_path / "c", 2, *quick)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") == contents(tmp_path / "c")
    assert len(days) == 4


@pytest.mark.parametrize("command", ["baselines", "tec"])
def test_a_network_is_the_same_resumed_on_two_cores(command, tmp_path, monkeypatch):
    scenario = replace(STATION, days=2, systems="G", hours=2)
    simulate_network(
        inputs := tmp_path / "in", Network((Site("SIMA"), Site("SIMB", 1, 1)), scenario)
    )
    if command == "tec":
        owner, name, more = batch, "process_day", ["--format=ionex", "--format=bias-sinex"]
    else:
        from processing.baselines import day as owner

        name, more = "solve_day", ["--set", "study=false"]
    assert run(command, inputs, tmp_path / "a", 2, *more).exit_code == 0
    days = watch(monkeypatch, owner, name, stop_at=2)
    for _ in range(2):
        run(command, inputs, tmp_path / "b", 1, *more)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert len(days) == 1 + len({(getattr(p, "receiver", ""), p.day) for p, *_ in days})


def test_a_date_whose_process_dies_fails_only_its_networks(tmp_path, monkeypatch):
    fit_network, parent = stations.fit_network, os.getpid()

    def deadly(members):
        if members[0].day.day == 1 and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return fit_network(members)

    monkeypatch.setattr(stations, "fit_network", deadly)
    inputs = simulated(replace(STATION, days=2, systems="G", hours=2))[0]
    result = run("tec", inputs, tmp_path, 2, "--format=ionex")
    assert result.exit_code == 1 and "of 2020-03-01 failed: its process was killed" in result.stderr
    assert [path.name[-14:] for path in tmp_path.glob("ionex/*")] == ["2020-03-02.inx"]
    days = watch(monkeypatch, batch, "process_day")
    assert run("tec", inputs, tmp_path, 1, "--format=ionex").exit_code == 0 and not days
    assert len(list(tmp_path.glob("ionex/*"))) == 2
