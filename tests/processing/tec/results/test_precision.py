import numpy as np
import pytest

from processing.tec import day
from processing.tec.products import from_netcdf, to_netcdf
from processing.tec.results.precision import BITS, rounded
from processing.tec.results.tables import COLUMNS
from tests.simulated_days import LEO, STATION, result_of, run, simulated

# By the end of a column's name: its noise, or the accuracy that its users can count on.
NOISE = {
    "satellite_position_m": 0.025,
    "receiver_position_m": 0.01,
    **dict.fromkeys(("code1_m", "code2_m"), 0.0005),
    **dict.fromkeys(("phase1_m", "phase2_m"), 0.0002),
    **dict.fromkeys(("code_stec_tecu", "model_vtec_tecu"), 0.01),
    "_tecu": 0.002,
    "_tecu_min": 0.005,
    "_deg": 0.005,
    "_h": 0.001,
    "vertical_factor": 1e-5,
}


@pytest.mark.parametrize("scenario", [LEO, STATION], ids=["orbit", "ground"])
def test_rounding_saves_space_and_changes_no_value_by_its_noise(scenario, monkeypatch):
    stored = result_of(scenario)
    monkeypatch.setattr(day, "rounded_day", lambda result: result)
    for module in ("derived", "tables"):
        monkeypatch.setattr(f"processing.tec.results.{module}.rounded", dict)
    exact = run(simulated(scenario)[1])
    assert stored.summary.estimates == exact.summary.estimates
    for name, values in exact.links.columns().items():
        noise = next((size for end, size in NOISE.items() if name.endswith(end)), 0)
        np.testing.assert_allclose(getattr(stored.links, name), values, 0, noise, err_msg=name)
    assert len(to_netcdf(stored)) < 0.9 * len(unrounded := to_netcdf(exact))
    # A file from before the rounding keeps its values.
    assert np.array_equal(from_netcdf(unrounded).links.phase1_m, exact.links.phase1_m)


def test_rounding_completes_no_turn_and_keeps_the_unknown():
    assert BITS.keys() <= COLUMNS.keys()
    found = rounded({"azimuth_deg": np.float32([359.9999, np.nan]), "stec_tecu": np.array([-1e-9])})
    assert found["azimuth_deg"][0] < 360 and np.isnan(found["azimuth_deg"][1])
    assert not np.signbit(found["stec_tecu"][0])
