"""A day with a step in the DCB and two signal pairs, through the queue."""

import pytest

from processing.formats import rinex_obs
from processing.formats.catalog import load, scan_bytes
from processing.formats.contents import SIMULATED_MARK
from tests.altered_days import with_civil_signal, with_step
from tests.tecweb import team
from tests.tecweb.tec.made import SECOND, run_of

pytestmark = pytest.mark.django_db


def split_dataset():
    files = team.files()
    name = sorted(team.files(team.OBSERVATIONS))[1]
    observations = load(scan_bytes(name, files[name]).entries[0]).observations
    time_s = observations.systems["G"].time_s
    stepped = with_step(observations, (time_s.min() + time_s.max()) / 2, 20.0)
    mixed = with_civil_signal(stepped, lambda satellite, _: satellite % 5 == 0, 3.0)
    return team.dataset_of(files | {name: rinex_obs.write(mixed, comments=[SIMULATED_MARK])})


def test_a_split_day_has_one_adopted_dcb_per_pair_and_starts_a_new_history(client):
    run = run_of(split_dataset(), published=True)
    product = run.products.get(date=SECOND)
    detail = client.get(f"/api/v1/products/{product.pk}").json()
    assert [one["signals"] for one in detail["dcbs"] if one["adopted"]] == ["C1W-C2W", "C1W-C2L"]
    before, after = (
        next(one for one in segment["dcb"] if one["signals"] == "C1W-C2W")
        for segment in detail["segments"]
    )
    assert after["tecu"] - before["tecu"] == pytest.approx(20, abs=1.5)
    assert after["origin"] == "daily"
    assert "unannounced" in product.suspicion
    assert b"Segments of the day" in client.get(product.get_absolute_url()).content
