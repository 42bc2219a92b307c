"""What a solution says of satellites and arcs reaches the links, the summary and every format."""

import csv
import io
import json
from dataclasses import replace
from functools import cache

import cdflib
import numpy as np
import pytest

from processing.formats.contents import Role
from processing.gnss.signals import satellite_name
from processing.tec.dcb import ground, leo
from processing.tec.dcb.method import AdjustedArcs, AdjustedDcbs, Method, Solution, system_links
from processing.tec.links.tables import Flag
from processing.tec.products import FORMATS, from_netcdf, to_netcdf
from processing.tec.products.stations import bias_sinex_files
from processing.tec.results.members import member_of
from processing.tec.results.tables import calibrate
from tests.simulated_days import LEO, STATION, result_of, run, simulated

SHIFTED, WITHHELD, STATED = 0, 1, 2


def decree(day, system):
    """The first satellite is 10 TECU off and the last is not adjusted."""
    links = system_links(day, system)
    seen = np.unique(links.satellite)
    tecu = dict(zip(seen[:-1].tolist(), day.inputs.published_tecu(seen[:-1]).tolist(), strict=True))
    first = int(seen[0])
    tecu[first] += 10
    satellites = AdjustedDcbs(tecu, dict.fromkeys(tecu, 0.3), dict.fromkeys(tecu, 0.2), (first,))
    arcs = AdjustedArcs({SHIFTED: 1.5, STATED: 0.7}, {SHIFTED: 25.0}, (WITHHELD,), {STATED: 0.5})
    return Solution(50.0, 0.5, satellite_dcbs=satellites, arcs=arcs, misfit=1.2, background="map")


def run_by(solve, scenario, kind, **values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(kind.METHODS, next(iter(kind.METHODS)), Method(solve))
        return run(simulated(scenario)[1], **values)


@cache
def decreed():
    return run_by(decree, LEO, leo)


def flagged(links, flag):
    return links.flags & flag > 0


def test_links_use_adjusted_values_and_keep_the_published_ones():
    links, plain = decreed().links, result_of(LEO).links
    first = links.satellite == links.satellite[0]
    assert np.array_equal(links.published_satellite_dcb_tecu, plain.published_satellite_dcb_tecu)
    moved_tecu = links.satellite_dcb_tecu - links.published_satellite_dcb_tecu
    np.testing.assert_allclose(moved_tecu, 10 * first, atol=1e-4)
    assert np.array_equal(flagged(links, Flag.SATELLITE_BIAS_FREED), first)
    assert np.array_equal(flagged(links, Flag.RELEVELLED), links.arc == SHIFTED)
    shift_tecu = 25 * (links.arc == SHIFTED) + 0.5 * (links.arc == STATED)
    assert np.array_equal(links.level_shift_tecu, shift_tecu)
    levelled_tecu = plain.relative_stec_tecu - plain.level_shift_tecu + links.level_shift_tecu
    slant_tecu = np.where(
        links.arc == WITHHELD, np.nan, levelled_tecu + links.satellite_dcb_tecu + 50
    )
    np.testing.assert_allclose(links.stec_tecu, slant_tecu, atol=1e-3)
    assert np.array_equal(flagged(links, Flag.WITHHELD), np.isnan(links.vtec_tecu))


def test_each_link_has_the_error_that_the_adjustment_gives_it():
    day = decreed()
    links, (adoption,) = day.links, day.summary.adoptions
    last = links.satellite == links.satellite[-1]
    expected = np.hypot(links.relative_sigma_tecu, 0.2)
    for arc, tecu in ((SHIFTED, 1.5), (WITHHELD, np.nan), (STATED, 0.7)):
        expected[links.arc == arc] = tecu
    np.testing.assert_allclose(links.stec_sigma_tecu[~last], expected[~last], rtol=1e-5)
    assert (links.stec_sigma_tecu[last] > np.hypot(links.relative_sigma_tecu[last], 0.5)).all()

    smoothed = replace(adoption, origin="average", tecu=51.0, sigma_tecu=float(np.hypot(0.5, 1)))
    wider = calibrate(day, [smoothed])
    np.testing.assert_allclose(
        wider.links.stec_sigma_tecu, np.hypot(links.stec_sigma_tecu, 1), 1e-5
    )
    borrowed = calibrate(wider, [replace(adoption, origin="extrapolated", sigma_tecu=3.0)])
    assert np.nanmin(borrowed.links.stec_sigma_tecu) >= 3
    assert np.isnan(borrowed.links.stec_tecu[links.arc == WITHHELD]).all()
    assert to_netcdf(calibrate(borrowed, [adoption])) == to_netcdf(day)


def test_the_summary_counts_and_names():
    day = decreed()
    report = json.loads(json.dumps(day.summary.report(), allow_nan=False))
    system, name = report["systems"]["G"], satellite_name(day.links.satellite[0])
    assert (system["freed_satellites"], system["background"]) == ([name], "map")
    assert (system["relevelled_arcs"], system["withheld_arcs"]) == (1, 1)
    assert system["withheld_links"] == np.count_nonzero(day.links.arc == WITHHELD)
    assert any(f"{name} +10.0 TECU" in warning for warning in report["warnings"])
    assert report["hours_covered"] == pytest.approx(4, abs=0.05)
    assert report["assessment"] == "doubtful" and "4.0 of the 24 hours" in str(report["reasons"])


def test_no_format_gives_a_withheld_arc_a_level(tmp_path):
    day = decreed()
    count = np.count_nonzero(day.links.arc == WITHHELD)
    assert np.array_equal(from_netcdf(to_netcdf(day)).links.flags, day.links.flags)
    rows = csv.DictReader(io.StringIO(FORMATS["csv"].render(day).decode()))
    assert [row["stec_tecu"] for row in rows if int(row["flags"]) & 256] == [""] * count
    text = FORMATS["dat"].render(day).decode()
    assert text.count("NaN\n") == count and "# Assessment: doubtful. " in text
    (tmp_path / "day.cdf").write_bytes(FORMATS["cdf"].render(day))
    read = cdflib.CDF(tmp_path / "day.cdf")
    assert np.isnan(read.varget("Absolute_STEC")[read.varget("Flags") & 256 > 0]).sum() == count
    assert read.globalattsget()["ASSESSMENT"] == ["doubtful"]


def test_a_station_in_its_own_datum_says_so_and_keeps_withheld_arcs_from_its_network():
    def solve(day, system):
        return replace(decree(day, system), own_datum=True)

    day = run_by(solve, STATION, ground, systems="G")
    assert WITHHELD not in member_of(day).rays.arc
    assert np.isnan(day.links.stec_tecu[-1]), "a published DCB does not hold in another datum"
    [(_, data)] = bias_sinex_files([day.summary])
    assert f"{day.summary.receiver} {day.summary.day} G" in data.decode()


def test_a_joint_adjustment_that_fails_is_not_named_as_the_source():
    entries = simulated(LEO)[1]
    day = run(entries, dcb_method="joint", dcb_minimum_pairs=100_000)
    names = {entry.name for entry in entries if Role.BIASES in entry.summary.roles}
    assert day.summary.systems["G"].bias_source in names
    assert day.summary.assessment == "bad" and "no absolute TEC" in day.summary.reasons[0]
