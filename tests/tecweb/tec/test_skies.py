"""Multipath maps of periods, their differences, and a stored map applied to new days."""

import numpy as np
import pytest

from processing.tec.multipath.netcdf import sky_from_netcdf
from tecweb.tec.queries import skies, stored
from tecweb.tec.services.reviews import review
from tests.tecweb import team
from tests.tecweb.tec.made import FIRST, SECOND, THIRD, command_output, download, figure, run_of

pytestmark = pytest.mark.django_db


def test_a_periods_map_is_the_commands(run, client, tmp_path, admin_user, monkeypatch):
    written = command_output(team.files(), tmp_path, "--format=multipath")
    expected = sky_from_netcdf(written["multipath/SIML_SIMULATED.nc"])["G"]
    ours = sky_from_netcdf(client.get("/api/v1/multipath.nc").content)["G"]
    assert ours.days == 3 and np.array_equal(ours.code2_m, expected.code2_m)

    review([run.products.get(date=SECOND).pk], "rejected", "Yaw flip.", admin_user)
    assert client.get("/api/v1/multipath").json()["figures"]["days"] == 2
    monkeypatch.setattr(skies, "MOST_DAYS", 2)
    assert "choose a shorter period" in client.get("/multipath/").text


def test_the_sky_plot_shows_the_difference_of_two_periods(run, client):
    first, third = (
        stored.result_of(run.products.get(date=d)).sky["G"].on_grid(10) for d in (FIRST, THIRD)
    )
    expected_m = third.code2_m - first.code2_m
    query = f"first={THIRD}&last={THIRD}&against_first={FIRST}&step=10"
    from_api = np.array(client.get(f"/api/v1/multipath?{query}").json()["code2_m"], float)
    np.testing.assert_allclose(from_api, expected_m)

    plot = figure(client.get(f"/multipath/?{query}"), "sky-code2")
    cells, axis = plot["data"][0], plot["layout"]["polar"]["angularaxis"]
    ring = (90 - np.array(cells["base"]) - 5).astype(int) // 10
    sector = np.array(cells["theta"], int) // 10
    assert len(ring) == np.isfinite(expected_m).sum()
    assert cells["marker"]["color"] == pytest.approx(expected_m[ring, sector], abs=1e-4)
    assert (axis["rotation"], axis["direction"]) == (90, "clockwise")
    assert "Flight direction" in axis["ticktext"][0]
    assert plot["layout"]["coloraxis"]["cmin"] == -plot["layout"]["coloraxis"]["cmax"]


def test_a_stored_map_is_applied_to_new_days(dataset, client, tmp_path):
    without = run_of(dataset, first=THIRD, multipath_scope="stored")
    assert without.status == "failed" and "no multipath map" in without.error
    run_of(dataset, last=SECOND, published=True)
    operator = team.signed_in("operator")
    team.Script("operator").send(f"/datasets/{dataset.pk}/multipath-map", {"last": str(FIRST)})
    form = operator.post("/multipath/", {"dataset": dataset.pk}, follow=True).context["form"]
    assert form["multipath_scope"].value() == "stored"
    sky = dataset.files.get(kind="multipath_map")
    assert sky_from_netcdf(sky.read())["G"].days == 2

    product = run_of(
        dataset, first=THIRD, published=True, multipath_scope="stored", dcb_smoothing="none"
    ).products.get()
    arguments = [f"--from={THIRD}", "--format=csv", "--set=multipath_scope=stored"]
    expected = command_output(team.files() | {sky.name: sky.read()}, tmp_path, *arguments)
    name, data = download(client, product, "csv")
    assert data == expected[name]


def test_a_period_tells_of_a_hardware_change_and_is_not_stored_across_it(run, client):
    run.products.first().receiver.hardware_changes.create(day=SECOND, description="New antenna")
    usual = client.get("/api/v1/multipath").json()
    assert (usual["first"], usual["warnings"]) == (str(SECOND), [])
    assert "changed on 2020-03-02 (New antenna)" in client.get(f"/multipath/?first={FIRST}").text
    address = f"/datasets/{run.dataset_id}/multipath-map"
    assert team.Script("operator").send(address, {"first": str(FIRST)}).status_code == 422


def test_a_rejected_day_is_not_stored_and_a_map_that_holds_one_says_so(run, admin_user):
    script, operator = team.Script("operator"), team.signed_in("operator")
    address, page = f"/datasets/{run.dataset_id}/multipath-map", run.dataset.get_absolute_url()
    assert script.send(address).status_code == 201
    review([run.products.get(date=SECOND).pk], "rejected", "Yaw flip.", admin_user)
    assert "was stored before a reviewer rejected 2020-03-02" in operator.get(page).text

    refused = script.send(address, {"first": str(SECOND), "last": str(SECOND)})
    assert refused.status_code == 422 and "rejected" in refused.json()["detail"]
    assert script.send(address).status_code == 201
    assert "a reviewer rejected" not in operator.get(page).text


def test_days_without_maps_say_so(dataset, client):
    run = run_of(dataset, last=FIRST, published=True, multipath_method="none")
    for path in ("/multipath/", run.get_absolute_url()):
        assert "have no maps" in client.get(path).text
