import json
from dataclasses import replace

import pytest
from click.testing import CliRunner
from django.utils.html import strip_tags

from tecweb.baselines import demo
from tecweb.baselines.comparison import vector_changes
from tecweb.cli import tecweb
from tecweb.datasets.models import Receiver
from tecweb.datasets.receivers import rename
from tecweb.runs.models import Run
from tecweb.runs.services import publish, submit_run
from tests.baseline_truth import network_files
from tests.tecweb.team import Script, dataset_of, signed_in


@pytest.fixture
def run(drain):
    submitted = submit_run(dataset_of(network_files()), "baselines", {"fixed_station": "SIMB"})
    drain()
    submitted.refresh_from_db()
    return submitted


def command(folder, *arguments, without=()):
    for name, data in network_files().items():
        if not name.startswith(without):
            (folder / name).write_bytes(data)
    result = CliRunner().invoke(
        tecweb, ["baselines", str(folder), f"--out={folder / 'out'}", *arguments]
    )
    return result, folder / "out"


def test_a_run_gives_what_the_command_gives(run, tmp_path):
    result, out = command(tmp_path, "--set=fixed_station=SIMB")
    summary, script = json.loads((out / "summary.json").read_text()), Script("viewer")
    assert result.exit_code == 0
    assert [(row["from"], row["date"]) for row in summary["baselines"]][::2] == [
        ("SIMB", "2020-03-01"),
        ("SIMB", "2020-03-02"),
    ]
    network = script.read(f"/runs/{run.pk}/network")
    for key in ("baselines", "stations", "study", "repeatability"):
        assert network[key] == summary[key] != []
    for table in ("baselines.csv", "coordinates.csv", "scale.csv", "repeatability.csv"):
        served = script.get(f"/api/v1/runs/{run.pk}/network/{table}")
        assert served.content == (out / table).read_bytes()
    for file in ("coordinates.snx", "residuals.csv", "ambiguities.csv"):
        served = script.get(f"/api/v1/network-days/{network['days'][1]['id']}/{file}")
        assert served.content == (out / f"2020-03-02_{file}").read_bytes()


def test_pages_show_the_network_and_visitors_wait_for_publication(run, client):
    day = run.days.last().pk
    paths = [f"/runs/{run.pk}/", f"/baselines/days/{day}/", f"/api/v1/runs/{run.pk}/network"]
    paths += [f"{paths[-1]}/scale.csv", f"/api/v1/network-days/{day}/coordinates.snx"]
    assert {client.get(path).status_code for path in paths} == {404}
    publish(run, None)
    assert {client.get(path).status_code for path in paths} == {200}

    assert "From day to day" in client.get(paths[0]).text
    assert "Residuals of SIMB → SIMA" in client.get(f"{paths[1]}?line=nobody").text
    assert " → SIMC</h2>" in client.get(f"{paths[1]}?line=SIMC").text
    compared = signed_in("viewer").get(f"/runs/compare/?run={run.pk}&other={run.pk}")
    assert "L1 fixed → L1 fixed" in compared.text


def test_a_network_is_found_from_the_menu_and_from_its_stations(run, client):
    station, day = Receiver.objects.get(name="SIMC"), f"/baselines/days/{run.days.last().pk}/"
    assert "No baselines yet" in client.get("/baselines/").text
    assert client.get(station.get_absolute_url()).status_code == 404
    publish(run, None)
    assert 'href="/baselines/"' in client.get("/").text
    assert day in client.get("/baselines/?receiver=simc&first=2020-062").text
    assert day not in client.get("/baselines/?last=2020-03-01").text
    page = client.get(station.get_absolute_url()).text
    assert day in page and "3 receivers · 2020-03-01 to 2020-03-02" in strip_tags(page)
    assert client.get("/api/v1/runs?receiver=SIMC").json()["count"] == 1


def test_lines_are_compared_whatever_their_direction_and_names(run, drain):
    rename(Receiver.objects.get(name="SIMA"), "ZIMM")
    other = submit_run(run.dataset, "baselines", {"fixed_station": "ZIMM", "study": False})
    drain()
    rows = vector_changes(other, run)
    assert [row["run"] for row in rows] == [
        line for day in other.days.all() for line in day.summary["baselines"]
    ]
    turned = next(row for row in rows if row["run"]["to"] == "SIMB")
    assert (turned["run"]["from"], turned["other"]["to"]) == ("ZIMM", "SIMA")
    assert max(abs(change_m) for row in rows for change_m in row["changes_m"]) < 0.03

    day = other.days.first()
    day.summary["baselines"][0]["dz_m"] += 0.1
    other.days.filter(pk=day.pk).update(summary=day.summary)
    north_m, _, up_m, _ = vector_changes(other, run)[0]["changes_m"]
    assert north_m > 0.05 and up_m > 0.05  # The Earth's axis, seen from middle latitudes.


def test_the_exit_status_tells_a_failed_day_from_unusable_input(tmp_path):
    lone_day = ("SIMB00SIM_U_2020062", "SIMC")
    result, out = command(tmp_path, "--set=study=no", without=lone_day)
    days = json.loads((out / "summary.json").read_text())["days"]
    assert (result.exit_code, [day["status"] for day in days]) == (1, ["succeeded", "failed"])
    assert "only SIMA has observations on 2020-03-02" in result.output
    result, _ = command(tmp_path, "--set=combination=l5", "--set=ionosphere=map", without=lone_day)
    assert result.exit_code == 2
    assert "no IONEX file covers 2020-03-01" in result.output


def test_the_demo_is_queued_once(db, monkeypatch):
    short = replace(demo.NETWORK.scenario, hours=0.1, days=1)
    monkeypatch.setattr(demo, "NETWORK", replace(demo.NETWORK, scenario=short))
    demo.load()
    demo.load()
    run = Run.objects.get()
    assert (run.kind, run.simulated, run.days.get().status) == ("baselines", True, "queued")
