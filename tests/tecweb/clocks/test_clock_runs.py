from datetime import date

import pytest
from django.test import Client

from processing.errors import InputError
from processing.formats.contents import SIMULATED_MARK
from tecweb.clocks.models import Prediction, Score
from tecweb.datasets.services import add_upload
from tecweb.runs.services import preview, publish, submit_run
from tests.processing.clocks.samples import simulated
from tests.tecweb import team

pytestmark = pytest.mark.django_db


def as_real(data):
    return data.replace(SIMULATED_MARK.encode(), b"x" * len(SIMULATED_MARK))


def ultra_rapids(*days):
    return {f"u{day}.sp3": as_real(simulated(days=6).ultra_rapid_sp3(day)) for day in days}


@pytest.fixture
def run(drain):
    inputs = ultra_rapids(0, 1) | {"vehicles": as_real(simulated().vehicle_table())}
    run = submit_run(team.dataset_of(inputs, name=team.MARKUP), "clocks")
    with team.days_computed_once("clocks"):
        drain()
    run.refresh_from_db()
    return run


def test_one_task_per_predicted_day_but_none_after_a_gap():
    dataset = team.dataset_of(ultra_rapids(0, 1, 4))
    assert [spec.day.day for spec in preview(dataset, "clocks")[1]] == [2, 3, 6]
    assert [spec.day.day for spec in preview(dataset, "clocks", first=date(2020, 3, 3))[1]] == [
        3,
        6,
    ]
    with pytest.raises(InputError, match="nothing to process"):
        submit_run(dataset, "clocks", {"systems": "E"})


def test_a_reference_that_arrives_later_scores_the_stored_prediction(run, drain):
    newest, scored = Prediction.objects.all()
    assert (run.status, scored.scores.count(), newest.scores.count()) == ("succeeded", 750, 0)
    script = team.Script("viewer")
    issued = script.get("/api/v1/clocks/predictions/latest.sp3").content
    assert issued.startswith(b"#cP2020  3  3")

    # Another simulation's clocks are no reference for these.
    team.dataset_of({"other.sp3": simulated(seed=2).final_sp3(2)})
    drain()
    assert newest.scores.count() == 0

    elsewhere = team.dataset_of(ultra_rapids(2))
    drain()
    first_ns = newest.scores.get(predictor="adaptive", satellite="G01", horizon_h=24).strict_ns
    assert 0 < first_ns < 3

    add_upload(elsewhere, "final.sp3", as_real(simulated(days=6).final_sp3(2)))
    drain()
    newest.refresh_from_db()
    assert (newest.summary["references"], newest.scores.count()) == (["final.sp3"], 750)
    assert not newest.scores.filter(strict_ns=first_ns)
    assert script.get(f"/api/v1/clocks/predictions/{newest.pk}/prediction.sp3").content == issued


def test_scores_through_the_api_count_each_issue_once(run, drain):
    submit_run(run.dataset, "clocks")
    drain()
    script = team.Script("viewer")
    assert Score.objects.count() == 1500
    assert script.read("/clocks/scores?satellite=g05&horizon_h=6")["count"] == 5
    assert script.read(f"/clocks/predictions?run={run.pk}&first=2020-063")["count"] == 1
    blocks = script.read("/clocks/score-summary?by=block")["items"]
    assert (blocks[0]["group"], blocks[0]["satellite_days"]) == ("SIM-CAESIUM", 6)
    assert len(script.get("/api/v1/clocks/scores.csv").text.splitlines()) == 751


def test_visitors_see_only_what_is_published(run):
    prediction = Prediction.objects.last()
    address = prediction.get_absolute_url()
    api = f"/api/v1/clocks/predictions/{prediction.pk}"
    paths = [address, f"{address}G05/", f"/clocks/days/{prediction.day_id}/", api]
    paths += [f"{api}/prediction.clk", "/api/v1/clocks/predictions/latest.clk"]
    visitor = Client()
    assert {visitor.get(path).status_code for path in paths} == {404}
    assert "No clock predictions yet" in visitor.get(f"/clocks/?run={run.pk}").text
    assert visitor.get("/api/v1/clocks/scores").json()["count"] == 0

    publish(run)
    assert {visitor.get(path, follow=True).status_code for path in paths} == {200}
    for path in ("/clocks/", run.get_absolute_url()):
        text = visitor.get(path).text
        assert "SIM ultra-rapid" in text
        assert team.MARKUP not in text
    ours, theirs, *_ = visitor.get(f"{address}G05/").context["scores"]
    assert (ours["predictor"], theirs["predictor"]) == ("adaptive", "SIM ultra-rapid")
    stored = prediction.scores.get(predictor="SIM ultra-rapid", satellite="G05", horizon_h=24)
    assert f">{stored.strict_ns:.2f} <" in visitor.get(f"{address}G05/").text
    assert visitor.get(f"{address}G31/").status_code == 404


def test_filters_of_the_overview(run):
    viewer = team.signed_in("viewer")
    assert "system=G" in viewer.get("/clocks/?system=G").context["csv_query"]
    for query, expected in {
        "by=block&score=detrended&horizon=24": "SIM-CAESIUM",
        "by=clock_type": "No clock type is known",
        "system=E": "Nothing here is scored yet",
        "first=2021-01-01": "no prediction on these days",
        "first=soon": "is not a day",
        "series=9-x": "Select a valid choice",
    }.items():
        assert expected in viewer.get(f"/clocks/?{query}").text, query


def test_a_kalman_run_keeps_its_replay(drain):
    clocks = simulated(days=1, systems="J", interval_s=300)
    submit_run(team.dataset_of({"a.clk": clocks.clock_rinex(0)}), "clocks", {"predictor": "kalman"})
    drain()
    viewer, prediction = team.signed_in("viewer"), Prediction.objects.get()
    replay = viewer.get(f"/api/v1/clocks/predictions/{prediction.pk}/prediction.csv")
    assert len(replay.text.splitlines()) == 1 + 3 * 96
    assert "clock-history" in viewer.get(f"{prediction.get_absolute_url()}J02/").text
