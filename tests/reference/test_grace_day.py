"""The real GRACE-B day through the whole chain."""

import numpy as np
import pytest

from processing.columns import rms
from processing.formats.catalog import scan
from processing.formats.contents import Role
from processing.gnss.geometry import norm
from tests.simulated_days import run, without


@pytest.fixture(scope="module")
def entries(reference_data):
    return scan([reference_data / "leo/grace-b-2010-208"]).entries


@pytest.fixture(scope="module")
def day(entries):
    return run(entries)


def test_links_dcb_and_negative_tec(day):
    summary = day.summary
    assert summary.links + sum(summary.removed.values()) == 65_715
    assert summary.links >= 44_000
    assert np.median(day.links.relative_stec_tecu) == pytest.approx(40.9, abs=0.3)
    assert summary.adoptions[0].tecu == pytest.approx(-35.6, abs=0.5)
    assert summary.negative_links <= 0.0005 * summary.links
    assert (summary.systems["G"].signals, summary.systems["G"].bias_age_days) == ("C1W-C2W", 26)


def test_without_its_orbit_file_the_codes_give_the_same_day(entries, day):
    alone = run(without(entries, Role.RECEIVER_ORBIT))
    epochs_s, ours, theirs = np.intersect1d(
        alone.links.time_s, day.links.time_s, return_indices=True
    )
    assert len(epochs_s) > 8500
    error_m = alone.links.receiver_position_m[ours] - day.links.receiver_position_m[theirs]
    assert rms(norm(error_m)) < 10
    assert alone.summary.adoptions[0].tecu == pytest.approx(day.summary.adoptions[0].tecu, abs=0.2)
