import json
from dataclasses import replace
from datetime import date

import pytest
from click.testing import CliRunner

from tecweb.cli import tecweb
from tecweb.runs.models import Run
from tecweb.runs.services import publish, submit_run
from tecweb.slips import demo
from tecweb.slips.queries import ranked
from tests.tecweb.team import Script, dataset_of, files, signed_in

QUICK = {"trials_per_pair": 1, "detectors": "wide_lane_mean,lost_lock"}
FIRST, LAST = date(2020, 3, 1), date(2020, 3, 2)


@pytest.fixture
def run(drain):
    submitted = submit_run(dataset_of(files()), "slips", QUICK, FIRST, LAST, None)
    drain()
    submitted.refresh_from_db()
    return submitted


def test_a_run_gives_what_the_command_gives(run, tmp_path):
    for name, data in files().items():
        (tmp_path / name).write_bytes(data)
    out, values = tmp_path / "out", [f"--set={name}={value}" for name, value in QUICK.items()]
    CliRunner().invoke(tecweb, ["slips", str(tmp_path), f"--out={out}", f"--to={LAST}", *values])

    script = Script("viewer")
    study = script.read(f"/runs/{run.pk}/slip-study")
    assert study == json.loads((out / "study.json").read_text())
    assert study["receivers"]["SIML"]["detectors"]["lost_lock"]["trials"] == 2 * 440
    for table in ("detectors.csv", "grid.csv", "profiles.csv"):
        served = script.get(f"/api/v1/runs/{run.pk}/slip-study/{table}")
        assert served.content == (out / table).read_bytes()
    assert script.get(f"/api/v1/runs/{run.pk}/slip-study/other.csv").status_code == 422


def test_pages_show_the_study_and_visitors_wait_for_publication(run, client):
    day = f"/slips/days/{run.days.first().pk}/"
    paths = [f"/runs/{run.pk}/", day, f"/api/v1/runs/{run.pk}/slip-study"]
    assert [client.get(path).status_code for path in paths] == [404] * 3
    publish(run, None)
    assert [client.get(path).status_code for path in paths] == [200] * 3

    assert "Per cent of 880 slips" in client.get(f"/runs/{run.pk}/?receiver=x&show=y").text
    assert "Per cent of 440 slips" in client.get(day).text
    assert "Repaired exactly, by elevation" in client.get(f"{day}?show=right").text
    compared = signed_in("viewer").get(f"/runs/compare/?run={run.pk}&other={run.pk}")
    assert "Wide-lane running mean" in compared.text


def test_neither_silence_nor_constant_alarm_ranks_first():
    rates = {"nervous": (100, 30, 0), "silent": (0, 0, 0), "rash": (98, 1, 2), "sound": (98, 1, 0)}
    keys = ("found_percent", "clean_alarm_percent", "wrong_percent")
    rows = [dict(zip(keys, values, strict=True), name=name) for name, values in rates.items()]
    assert [row["name"] for row in ranked(rows)] == ["sound", "rash", "nervous", "silent"]


def test_an_unfinished_run_has_no_study_yet(db):
    run = submit_run(dataset_of(files()), "slips", QUICK, FIRST, FIRST, None)
    assert Script("viewer").get(f"/api/v1/runs/{run.pk}/slip-study").status_code == 404
    assert signed_in("viewer").get(f"/slips/days/{run.days.get().pk}/").status_code == 404


def test_the_demo_is_queued_once(db, monkeypatch):
    monkeypatch.setattr(demo, "SCENARIO", replace(demo.SCENARIO, hours=1))
    demo.load()
    demo.load()
    run = Run.objects.get()
    assert (run.kind, run.simulated, run.days.get().status) == ("slips", True, "queued")
