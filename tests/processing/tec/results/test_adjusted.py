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
from processing.tec.dcb.receiver import IN_ORBIT, ON_THE_GROUND, Method
from processing.tec.links.tables import Flag
from processing.tec.products import FORMATS, from_netcdf, to_netcdf
from processing.tec.products.stations import bias_sinex_files
from processing.tec.results.members import member_of
from processing.tec.results.tables import calibrate
from tests.simulated_days import LEO, STATION, result_of, run, simulated

SHIFTED, WITHHELD, STATED = 0, 1, 2


def decree(fit):
    """The first satellite is 10 TECU off."""
    arcs, number = fit.arcs, fit.arcs.number
    first = arcs.satellite == arcs.satellite[0]
    flags = first * Flag.SATELLITE_BIAS_FREED + (number == SHIFTED) * Flag.RELEVELLED
    return replace(
        fit.adjustment.biases(0),
        receiver_tecu=np.full(len(arcs), 50.0),
        receiver_sigma_tecu=np.zeros(len(arcs)),
        satellite_tecu=arcs.published_tecu + 10 * first,
        level_shift_tecu=25.0 * (number == SHIFTED) + 0.5 * (number == STATED),
        arc_sigma_tecu=np.select([number == SHIFTED, number == STATED], [1.5, 0.7], 0.2),
        flags=flags.astype(np.uint16),
        common_sigma_tecu=0.5,
        misfit=1.2,
        background="map",
    ).withholding(number == WITHHELD)


def run_by(solve, scenario, methods, **values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(methods, next(iter(methods)), Method(solve))
        return run(simulated(scenario)[1], **values)


@cache
def decreed():
    return run_by(decree, LEO, IN_ORBIT)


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
    own_tecu = np.select([links.arc == n for n in range(3)], [1.5, np.nan, 0.7], 0.2)
    np.testing.assert_allclose(links.stec_sigma_tecu, np.hypot(own_tecu, 0.5), rtol=1e-5)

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
    def solve(fit):
        return replace(decree(fit), own_datum=np.ones(len(fit.arcs), bool))

    day = run_by(solve, STATION, ON_THE_GROUND, systems="G")
    assert WITHHELD not in member_of(day).rays.arc
    assert day.summary.systems["G"].datum == "own"
    [(_, data)] = bias_sinex_files([day.summary])
    assert f"{day.summary.receiver} {day.summary.day} G" in data.decode()


def test_a_joint_adjustment_that_fails_is_not_named_as_the_source():
    entries = simulated(LEO)[1]
    day = run(entries, dcb_method="joint", dcb_minimum_pairs=100_000)
    names = {entry.name for entry in entries if Role.BIASES in entry.summary.roles}
    assert day.summary.systems["G"].bias_source in names
    assert day.summary.assessment == "bad" and "no absolute TEC" in day.summary.reasons[0]
