import numpy as np
import pytest

from processing.gnss.bias_selection import satellite_dcbs
from processing.gnss.measured_biases import with_measured_differences
from processing.gnss.observations import SystemObservations
from tests.processing.gnss.test_bias_selection import C1_P2, DAY, P1_C1, P1_P2, file, rows

METRES_PER_NS = 0.299792458


def observed(lower, upper, upper_less_lower_ns, noise_ns=0.5):
    """Five satellites for eight hours, at a receiver whose own bias between the codes is 3 ns."""
    satellite = np.repeat(np.arange(5), 960)
    time_s = np.tile(np.arange(960) * 30.0, 5)
    noise = np.random.default_rng(1).normal(0, noise_ns, len(time_s))
    range_m = 2.2e7 + 100 * time_s
    upper_m = range_m + (np.array(upper_less_lower_ns)[satellite] + 3 + noise) * METRES_PER_NS
    return SystemObservations(
        satellite=ord("G") * 100 + 1 + satellite,
        time_s=time_s,
        values={lower: range_m, upper: upper_m},
        lost_lock={},
    )


def published(wanted):
    return satellite_dcbs([file("f", rows("C1W-C2W", P1_P2))], "G", *wanted.split("-"), DAY)


def test_p1_c1_is_measured_where_no_file_has_it():
    found = with_measured_differences(published("C1C-C2W"), observed("C1C", "C1W", P1_C1), "C1C")
    assert list(found.value_ns.values()) == pytest.approx(C1_P2, abs=0.06)
    assert max(map(found.sigma_of, found.value_ns)) < 0.2
    assert "measured" in found.note and "stand in" not in found.note


def test_a_difference_on_the_second_band_has_the_other_sign():
    found = with_measured_differences(published("C1W-C2L"), observed("C2W", "C2L", P1_C1), "C1W")
    assert list(found.value_ns.values()) == pytest.approx(np.subtract(P1_P2, P1_C1), abs=0.06)


def test_a_satellite_without_both_codes_keeps_its_wide_error():
    dcbs, codes = published("C1C-C2W"), observed("C1C", "C1W", [*P1_C1[:4], np.nan])
    found = with_measured_differences(dcbs, codes, "C1C")
    *_, last = found.value_ns
    assert (found.value_ns[last], found.sigma_of(last)) == (P1_P2[4], dcbs.sigma_ns)
    assert "but for G05" in found.note


def test_a_copied_column_measures_nothing():
    dcbs, copied = published("C1C-C2W"), observed("C1C", "C1W", [-3] * 5, noise_ns=0)
    assert with_measured_differences(dcbs, copied, "C1C") is dcbs


def test_the_stated_error_follows_the_source():
    daily, table = file("a", rows("C1W-C2W", P1_P2)), file("b", rows("C1W-C1C", P1_C1))
    monthly = file("c", rows("C1W-C2W", P1_P2, -24, 30), kind="code_dcb")
    tgd, old_tgd = (file("d", rows("C1W-C2W", P1_P2, age), kind="rinex_nav") for age in (0, -29))
    cases = [([daily], "C1W"), ([monthly], "C1W"), ([daily, table], "C1C"), ([tgd], "C1W")]
    cases += [([old_tgd], "C1W"), ([daily], "C1C")]
    sigmas = [satellite_dcbs(files, "G", code, "C2W", DAY).sigma_ns for files, code in cases]
    assert (np.diff(sigmas) > 0).all()
