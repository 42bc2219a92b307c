"""Tuning for speed must not move a result. These values are our own, not a truth.

After a deliberate change of method, `python -m tests.reference.test_pinned` prints new ones.
"""

import os
from pathlib import Path

import numpy as np
import pytest

from processing.formats.catalog import scan
from tests.simulated_days import run

FILES = {
    "GRACE B": "leo/grace-b-2010-208/*",
    "BELE": "ground/2024-010-bele-dgar/[BC]*",
}
# The code weights have classes that are cut from links sorted by signal strength. Strengths are
# quantised, and numpy's sort leaves equal ones in an order that depends on the CPU's vector
# instructions. Over 16 random orders these values scatter by up to 0.0009 TECU (1 σ). A pinned
# value and a new one each hold one such draw, so this is 5 σ of their difference.
TOLERANCE_TECU = 5 * 2**0.5 * 0.0009
PINNED = {
    "GRACE B": {
        "counts": [44678, 362, 0, 0],
        "dcbs_tecu": [-36.0865, -36.1839, -36.194, -36.0836],
        "means_tecu": [5.2725, 3.6721, 0.4109],
    },
    "BELE": {
        "counts": [70415, 143, 174, 22],
        "dcbs_tecu": [
            *(215.5995, 215.3585, 216.7824, 216.7578),
            *(29.8386, 29.5977, 31.0216, 30.997),
            *(5.5582, 5.3173, 6.7411, 6.7165),
            *(39.0233, 38.7824, 40.2062, 40.1816),
        ],
        "means_tecu": [62.9137, 39.6784, 3.5818],
    },
}


def fingerprint(data, receiver):
    day = run(scan(sorted(data.glob(FILES[receiver]))).entries)
    summary, links = day.summary, day.links
    return {
        "counts": [summary.links, summary.arcs, summary.slips_found, summary.slips_repaired],
        "dcbs_tecu": [round(estimate.tecu, 4) for estimate in summary.estimates],
        "means_tecu": [
            round(float(np.nanmean(column, dtype=float)), 4)
            for column in (links.stec_tecu, links.vtec_tecu, links.stec_sigma_tecu)
        ],
    }


@pytest.mark.parametrize("receiver", FILES)
def test_results_have_not_moved(reference_data, receiver):
    for name, values in fingerprint(reference_data, receiver).items():
        tolerance = 0 if name == "counts" else TOLERANCE_TECU
        assert values == pytest.approx(PINNED[receiver][name], abs=tolerance), name


if __name__ == "__main__":
    folder = Path(os.environ["TECWEB_REFERENCE_DATA"])
    print("PINNED =", {receiver: fingerprint(folder, receiver) for receiver in FILES})
