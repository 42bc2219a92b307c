"""Files that a release wrote must open in every later one. Never write these files again."""

from pathlib import Path

import pytest

from processing.tec.products import FORMATS, from_netcdf


def test_a_day_of_format_1_opens_whole():
    # Two hours of a simulated station.
    day = from_netcdf(Path(__file__).with_name("day-format-1.nc").read_bytes())
    assert (day.summary.receiver, len(day.links), len(day.slips)) == ("SIMG", 901, 2)
    assert day.summary.adoptions[0].tecu == pytest.approx(-12.480614)
    assert day.links.stec_tecu[0] == pytest.approx(9.037589)
    assert day.sky["G"].links == 900
    assert day.station.figures()["mean_vtec_tecu"] == pytest.approx(5.751456)
    assert FORMATS["csv"].render(day).count(b"\n") == 902
