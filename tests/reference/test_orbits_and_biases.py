"""Orbits, biases and positions from real files, against RTKLIB and against each other."""

from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from processing.columns import rms
from processing.formats import catalog
from processing.gnss.bias_selection import published_dcbs, satellite_dcbs
from processing.gnss.broadcast import BroadcastOrbits, relativity_s
from processing.gnss.geometry import norm
from processing.gnss.orbits import SampledOrbits
from processing.gnss.positioning import locate
from processing.gnss.signals import satellite_code, satellite_name
from tests.reference import orbit_days as days
from tests.reference.orbit_days import EQUATOR_2024, EUROPE_2010, bias_file, load

UNIX_S = 315_964_800


def unpacked(folder, pattern, tmp_path):
    """RTKLIB wants a plain file whose name says what it is."""
    path = tmp_path / "plain.sp3"
    path.write_bytes(catalog.text(days.entry(folder, pattern)).data)
    return str(path)


@pytest.mark.parametrize("name", ["COD0MGX*", "EMR*", "IGS*", "NGA*", "Sta*", "emr*"])
def test_sp3_equals_rtklib(reference_data, tmp_path, name):
    rtk = pytest.importorskip("pyrtklib")
    nav = rtk.nav_t()
    rtk.readsp3(unpacked(reference_data / "formats/sp3", name, tmp_path), nav, 0)
    epochs = {nav.peph[index].time.time - UNIX_S: nav.peph[index] for index in range(nav.ne)}
    contents = load(reference_data / "formats/sp3", name)

    def theirs(table, axes):
        rows = [rtk.satid2no(satellite_name(code)) - 1 for code in table.satellite]
        return [
            [epochs[t].pos[row, axis] for axis in axes]
            for row, t in zip(rows, table.time_s, strict=True)
        ]

    orbits, clocks = (
        table.take(slice(None, None, 23)) for table in (contents.orbits, contents.clocks)
    )
    for ours, other in (
        (orbits.position_m, np.array(theirs(orbits, range(3)))),
        (clocks.offset_ns[:, None] * 1e-9, np.array(theirs(clocks, [3]))),
    ):
        # RTKLIB reads two digits of the satellite count, and so 18 of 118 satellites.
        read = other[:, 0] != 0
        assert read.mean() > 0.1 if name in ("COD0MGX*", "Sta*") else read.all()
        assert_allclose(ours[read], other[read], rtol=1e-14)


@pytest.mark.parametrize(
    "pattern",
    [
        f"{EQUATOR_2024}/BRDC*",
        *(f"formats/nav/{name}*" for name in ("1460", "AMEL", "BRDM", "NYA", "ab42", "p146")),
    ],
)
def test_broadcast_orbits_equal_rtklib(reference_data, tmp_path, pattern):
    rtk = pytest.importorskip("pyrtklib")
    nav = rtk.nav_t()
    rtk.readrnx(unpacked(reference_data, pattern, tmp_path), 1, "", rtk.obs_t(), nav, rtk.sta_t())
    broadcast = load(reference_data, pattern).broadcast
    codes = {rtk.satid2no(satellite_name(code)): code for code in np.unique(broadcast.satellite)}
    # Before a satellite's first message, no other is nearer.
    every = [(nav.eph[n], rtk.eph2pos) for n in range(nav.n)]
    every += [(nav.geph[n], rtk.geph2pos) for n in range(nav.ng)]
    messages = {pair[0].sat: pair for pair in sorted(every, key=lambda pair: -pair[0].toe.time)}
    expected, links = [], []
    for number, (message, compute) in messages.items():
        position, clock, variance = (rtk.Arr1Ddouble(size) for size in (3, 1, 1))
        compute(rtk.timeadd(message.toe, -700), message, position, clock, variance)
        expected.append([position[0], position[1], position[2], clock[0]])
        links.append((codes[number], message.toe.time - UNIX_S - 700.0))
    satellite, time_s = (np.array(column) for column in zip(*links, strict=True))
    orbits, expected = BroadcastOrbits(broadcast), np.array(expected)
    position_m = orbits.position_m(satellite, time_s)
    assert len(satellite) >= 5
    assert_allclose(position_m, expected[:, :3], rtol=0, atol=0.1)

    # RTKLIB's clocks include relativity, and for Galileo and BeiDou refer to other signals.
    velocity_m_s = orbits.position_m(satellite, time_s + 0.5) - orbits.position_m(
        satellite, time_s - 0.5
    )
    clock_s = orbits.clock_s(satellite, time_s) + relativity_s(position_m, velocity_m_s)
    alike = np.isin(satellite // 100, list(b"GRJ")) & np.isfinite(clock_s)
    assert_allclose(clock_s[alike], expected[alike, 3], rtol=0, atol=2e-10)


def test_gps_broadcast_agrees_with_the_final_orbits(reference_data):
    orbit_m, clock_ns = days.broadcast_errors(reference_data)
    assert len(orbit_m) > 2800
    assert np.percentile(orbit_m, 95) < 3.5
    assert rms(clock_ns) < 5


def test_one_interval_past_the_end_errs_by_about_a_metre(reference_data):
    assert (
        days.extrapolation_errors_m(load(reference_data, f"{EUROPE_2010}/igs15645*").orbits).max()
        < 3
    )


@pytest.mark.parametrize("systems", ["G", "R", "E", "C", "GREC"])
def test_each_system_finds_the_station_from_broadcast_data(reference_data, systems):
    fixes, header_m = days.locate_bele(reference_data, systems, every_s=300)
    assert len(fixes) > 250
    assert norm(fixes.mean_position_m - header_m) < 3


def test_version_4_and_a_geostationary_satellite_fit_real_codes(reference_data):
    observations = load(reference_data, "formats/obs/KMS3*").observations
    orbits = BroadcastOrbits(load(reference_data, "formats/nav/KMS3*").broadcast)
    satellite, time_s, range_m = days.ionosphere_free(observations, {"C": ("C2I", "C6I")})
    # With four satellites nothing can be voted out, so a wrong one moves the fix.
    four = np.isin(satellite, [satellite_code("C05"), *np.unique(satellite)[-3:]])
    fixes = locate(satellite[four], time_s[four], range_m[four], orbits, spaceborne=False)
    assert norm(fixes.mean_position_m - observations.receiver.position_m) < 30


def test_grace_is_positioned_without_its_orbit(reference_data):
    position_m, velocity_m_s = days.grace_errors(reference_data, outlier_share=0.03)
    assert len(position_m) == 8640
    assert rms(position_m) < 4
    assert rms(velocity_m_s) < 0.02


def test_the_old_navigation_file_of_grace_gives_biases_and_no_orbits(reference_data):
    folder = reference_data / days.GRACE
    chosen = satellite_dcbs([bias_file(folder, "brdc*")], "G", "C1W", "C2W", date(2010, 7, 27))
    assert (chosen.age_days, len(chosen.value_ns)) == (26, 32)
    samples = load(folder, "COD15942*").orbits
    stale = BroadcastOrbits(load(folder, "brdc*").broadcast)
    assert np.isnan(stale.position_m(samples.satellite, samples.time_s)).all()
    assert np.isfinite(SampledOrbits(samples).position_m(samples.satellite, samples.time_s)).all()


@pytest.mark.parametrize("case", days.BIAS_COMPARISONS)
def test_bias_sources_agree_within_their_stated_error(reference_data, case):
    difference_ns, sigma_ns = days.bias_differences_ns(reference_data, case)
    assert len(difference_ns) >= 15
    assert difference_ns.std() < 1.5 * sigma_ns


def test_clock_product_osbs_are_not_taken_for_dcbs(reference_data):
    files = [bias_file(reference_data, "formats/bias/COD0MGXFIN*")]
    assert satellite_dcbs(files, "G", "C1C", "C2W", date(2021, 9, 22)) is None


def test_published_station_values(reference_data):
    files = [bias_file(reference_data, f"{EQUATOR_2024}/CAS*")]
    assert published_dcbs(files, "BELE", "C", "C2I", "C6I", date(2024, 1, 10))[0][1] == 59.456
