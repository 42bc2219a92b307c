"""The TEC page, against means that pandas takes of the downloaded links."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command

from processing.tec.results.aggregates import Aggregates, aggregate
from processing.tec.results.tables import calibrate
from tecweb.datasets.models import Receiver
from tecweb.runs.models import Artifact
from tecweb.tec.models import AGGREGATES_FILE, LINKS_FILE, Aggregate, Dcb, Product
from tecweb.tec.queries import atlas, stored
from tests.tecweb import team
from tests.tecweb.tec import made

VIEWS = ("/tec/", "/tec/latitude/", "/tec/local-time/", "/tec/daily/")
THREE_DIGITS = {"rel": 2e-3, "abs": 0.06}  # The plots round TEC to a tenth.


@pytest.fixture
def stations(db):
    with team.days_computed_once("tec"):
        return made.run_of(team.dataset_of(made.station_files(), "Stations"), published=True)


def links_of(client, run):
    days = (
        pd.read_csv(io.BytesIO(made.download(client, one, "csv")[1])).assign(product=one.pk)
        for one in run.products.all()
    )
    links = pd.concat(days).query("elevation_deg >= 30")
    return links.assign(band=(links.qd_latitude_deg / 4).round() * 4, hour=links.local_time_h // 1)


def cells(response, name):
    """By column and latitude."""
    trace = made.traces(response, name)["Cells"]
    return {
        (column, trace["y0"] + row * trace["dy"]): value
        for row, values in enumerate(trace["z"])
        for column, value in enumerate(values)
        if value is not None
    }


def shown(client, query=""):
    return client.get(f"/tec/daily/?{query}").context["days"]["shown"]


def test_the_plots_are_means_of_the_links_with_the_adopted_dcbs(client, run):
    links = links_of(client, run)
    assert any(abs(dcb.tecu - dcb.raw_tecu) > 0.01 for dcb in made.adopted(run))
    links["column"] = pd.to_datetime(links.gps_time).dt.day - 1
    page = client.get("/tec/latitude/")
    by_day = links.hour.between(6, 17)
    for half, rows in (("day", links[by_day]), ("night", links[~by_day])):
        means = rows.groupby(["column", "band"])[["vtec_tecu", "roti_tecu_min"]].mean()
        vtec, roti = (means[name].dropna().to_dict() for name in means)
        assert cells(page, f"vtec-{half}") == pytest.approx(vtec, **THREE_DIGITS)
        assert cells(page, f"roti-{half}") == pytest.approx(roti, rel=2e-3, abs=1e-3)
    geographic = links[by_day].groupby(["column", (links[by_day].latitude_deg / 4).round() * 4])
    assert cells(client.get("/tec/latitude/?latitude=geographic"), "vtec-day") == pytest.approx(
        geographic.vtec_tecu.mean().to_dict(), **THREE_DIGITS
    )
    daily = made.traces(client.get("/tec/daily/"), "means")
    assert daily["SIML"]["y"] == pytest.approx(links.groupby("column").vtec_tecu.mean(), abs=0.006)
    flux = run.products.order_by("date").values_list("f107_sfu", flat=True)
    assert daily["F10.7"]["y"] == pytest.approx(list(flux), abs=0.006)


@pytest.mark.parametrize("fixture", ["run", "stations"])
def test_each_receiver_day_counts_once_against_local_time(client, request, fixture):
    links = links_of(client, request.getfixturevalue(fixture))
    daily = links.groupby(["hour", "band", "product"]).vtec_tecu.mean()
    expected = daily.groupby(["hour", "band"]).mean().dropna().to_dict()
    assert cells(client.get("/tec/local-time/"), "vtec") == pytest.approx(expected, **THREE_DIGITS)


def test_long_periods_take_days_together(client, run, monkeypatch):
    single = cells(client.get("/tec/latitude/"), "vtec-day")
    monkeypatch.setattr(atlas, "MOST_COLUMNS", 2)
    monkeypatch.setattr(atlas, "MOST_MAPPED_DAYS", 2)
    paired = cells(client.get("/tec/latitude/"), "vtec-day")
    assert paired[0, 0] == pytest.approx((single[0, 0] + single[1, 0]) / 2, abs=0.11)
    assert paired[1, 0] == single[2, 0]
    assert "made of 2 of the 3 receiver-days" in client.get("/tec/?span=all").text


def test_another_dcb_gives_what_the_links_would(stations):
    result = stored.result_of(stations.products.first())
    own = result.summary.adoptions
    other = [replace(one, tecu=one.tecu + n) for one, n in zip(own, (7, -4), strict=True)]
    kept = Aggregates.from_bytes(aggregate(result).to_bytes())
    shifted, direct = kept.with_dcbs(own, other), aggregate(calibrate(result, other))
    for name, records in direct.means.items():
        expected = pytest.approx(records["vtec_tecu"].astype(float), abs=0.04, nan_ok=True)
        assert shifted.means[name]["vtec_tecu"].astype(float) == expected
    without = [replace(one, tecu=None, sigma_tecu=None) for one in own]
    assert kept.with_dcbs(own, without) is None
    assert kept.with_dcbs(own, [replace(own[0], backward_offset_tecu=1), own[1]]) is None
    assert np.isnan(aggregate(calibrate(result, without)).means["by_hour"]["vtec_tecu"]).all()


def test_the_map_follows_its_slider_on_one_scale(client, run):
    links = links_of(client, run)
    epochs = links[links.gps_time.str.match(r"2020-03-02T00:\d\d:00")].groupby("gps_time")
    page = client.get("/tec/?span=hours&step=8")
    track = made.traces(page, "map")["Ground tracks"]
    assert "2020-03-02</time>, 00:00 to 03:00" in page.text
    points = dict(zip(track["text"], zip(track["x"], track["y"], track["marker"]["color"])))  # noqa: B905
    for time, rows in epochs:
        expected = rows[["longitude_deg", "latitude_deg", "vtec_tecu"]].mean().tolist()
        assert points[f"SIML, {time[11:16]}"] == pytest.approx(expected, abs=0.07)
    assert len(epochs) > 50
    later = client.get("/tec/?span=hours&step=15")
    assert "no values at this time" in later.text
    other = client.get("/tec/?step=0")
    assert len({made.figure(p, "map")["layout"]["coloraxis"]["cmax"] for p in (page, other)}) == 1
    assert client.get("/tec/?span=day&drawn=hours&step=15").context["step"] == 1
    halves = (made.traces(client.get(f"/tec/?passes={p}"), "map") for p in ("day", "night", ""))
    day, night, both = (len(one["Ground tracks"]["x"]) for one in halves)
    assert 0 < day == both - night < both


def test_kinds_of_tec_are_kept_apart(client, run, stations):
    assert [g.spaceborne for g in client.get("/tec/latitude/").context["groups"]] == [True, False]
    one_map = made.traces(client.get("/tec/?step=0"), "map")
    axes = {one_map[name]["marker"]["coloraxis"] for name in ("Ground tracks", "Pierce points")}
    assert len(axes) == 2
    assert one_map["Stations"]["y"] == pytest.approx([47.0, 47.4], abs=0.01)
    Receiver.objects.filter(name="SIMH").update(simulated=False)
    assert shown(client) == 1
    page = client.get("/tec/?receiver=SIMG&receiver=SIMH")
    names = [made.traces(page, name)["Stations"]["text"] for name in ("map", "map-2")]
    assert names == [["SIMH"], ["SIMG"]]


def test_only_admitted_days_count(client, dataset, run):
    viewer = team.signed_in("viewer")
    with team.days_computed_once("tec"):
        made.run_of(dataset)
    assert shown(client) == shown(viewer) == 3
    first, second, third = run.products.order_by("date")
    Product.objects.filter(pk=first.pk).update(review_state="rejected")
    Product.objects.filter(pk=second.pk).update(assessment="bad")
    assert (shown(client), shown(client, "assessment=any")) == (1, 2)
    assert "Left out: 1 rejected and 1 for its" in client.get("/tec/").text
    assert made.traces(client.get("/tec/daily/"), "means")["SIML"]["x0"] == "2020-03-03"
    Product.objects.filter(pk=third.pk).update(held_back=True)
    assert (shown(client), shown(viewer), shown(viewer, "version=current")) == (0, 1, 0)


def test_odd_addresses_get_a_page(client, run):
    queries = ("first=2021-01-01", "first=x", "receiver=none", "step=-1", f"step={10**30}&drawn=x")
    for query in (*queries, "span=x", "span=month&quantity=roti", "last=2020-03-01", "run=999"):
        assert all(client.get(f"{path}?{query}").status_code == 200 for path in VIEWS)


def test_the_command_fills_in_stored_days(client, run):
    before = [cells(client.get("/tec/latitude/"), "vtec-day"), Aggregate.objects.count()]
    Artifact.objects.filter(name=AGGREGATES_FILE).delete()
    Aggregate.objects.first().delete()
    Aggregate.objects.update(format_version=0)
    assert "3 stored days are not on this page" in client.get("/tec/").text
    call_command("aggregate")
    assert cells(client.get("/tec/latitude/"), "vtec-day") == pytest.approx(before[0], abs=0.11)
    assert Aggregate.objects.count() == before[1] == 3
    default_storage.delete(str(Artifact.objects.filter(name=LINKS_FILE).first().file))
    call_command("aggregate")
    output = io.StringIO()
    with pytest.raises(CommandError, match="could not be read: 1"):
        call_command("aggregate", "--again", stdout=output)
    assert "SIML 2020-03-0" in output.getvalue()
    assert "aggregated: 2" in output.getvalue()
    Product.objects.all().delete()
    assert not Aggregate.objects.exists()


def test_a_receivers_page_has_its_position(client, run, stations):
    page = client.get(Receiver.objects.get(name="SIMH").get_absolute_url())
    assert "47.4000° N, 8.6000° E" in page.text
    page = client.get(Receiver.objects.get(name="SIML").get_absolute_url())
    assert max(filter(None, made.traces(page, "position")["Ground track"]["y"])) > 85


def test_dcbs_are_compared_only_on_one_datum(client, run):
    Dcb.objects.filter(adopted=False).delete()
    Dcb.objects.update(tecu=10, raw_tecu=10, own_datum=False)
    for dcb, tecu in zip(made.adopted(run), (10.5, 11.5, 11.5), strict=True):
        dcb.pk, dcb.adopted, dcb.method, dcb.tecu = None, False, "other", tecu
        dcb.save()
    outline = made.traces(client.get("/dcb/"), "differences")["Other"]
    assert np.repeat(outline["x"], np.array(outline["y"], int)) == pytest.approx(
        [0.5, 1.5, 1.5], abs=0.11
    )
    Dcb.objects.filter(adopted=True, product__date=made.THIRD).update(tecu=40, own_datum=True)
    page = client.get("/dcb/")
    rows = {(row["name"], row["own_datum"]): row for row in page.context["statistics"][0][1]}
    assert (rows["adopted", False]["mean"], rows["adopted", True]["mean"]) == (10, 40)
    assert (rows["other", False]["days"], rows["other", False]["offset"]) == (3, 1)
    assert not page.context["differences"]  # Two days make no distribution.
