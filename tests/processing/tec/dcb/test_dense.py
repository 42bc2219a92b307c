"""The plasma models and the bias adjustment, against dense solutions written out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from processing.estimation import Normals
from processing.tec.dcb import DcbSettings, estimate_receiver_dcb, ground_plasma, orbit_plasma
from processing.tec.dcb.biases import ReceiverArcs, adjust_biases
from processing.tec.dcb.rays import Arcs
from processing.tec.links.parts import PairSegment
from processing.tec.links.tables import Flag
from tests.processing.tec.dcb.leo_days import PAIRS, leo_day
from tests.processing.tec.made_stations import station_inputs

PARTS = [PairSegment(PAIRS["G"], 0, 1, -np.inf, np.inf)]
SATELLITES, ARCS = 5, 15


def least_squares(design, observed, covariance, prior_sigma):
    weighted = np.linalg.solve(covariance, design)
    inverse = np.linalg.inv(design.T @ weighted + np.diag(np.asarray(prior_sigma, float) ** -2))
    return inverse @ weighted.T @ observed, inverse


def test_a_stations_arc_offsets(monkeypatch):
    monkeypatch.setattr(ground_plasma, "_STRUCTURE_SHARE", 1e-6)
    [fit] = estimate_receiver_dcb(station_inputs(hours=4)[0], DcbSettings()).fits
    plasma, count = fit.plasma, len(fit.arcs)
    layer_tecu = plasma.climatology_tecu * plasma.mapping
    design = np.column_stack([np.eye(count)[plasma.arc], -plasma.plasmasphere_tecu, -layer_tecu])
    observed_tecu = layer_tecu + 0.75 * plasma.plasmasphere_tecu - plasma.levelled_tecu
    normals, [field_tecu] = plasma.normals(fit.arcs)
    covariance = plasma.covariance() * field_tecu**2
    priors = [np.inf] * count + [0.1, 2**0.5]  # In one block, the day's k and the block's add up.
    values, inverse = least_squares(design, observed_tecu, covariance, priors)
    solution = normals.solve()
    assert solution.values_of(fit.arcs.offsets) == pytest.approx(values[:count], abs=0.01)
    np.testing.assert_allclose(solution.covariance(fit.arcs.offsets), inverse[:count, :count], 0.02)
    residual_tecu = observed_tecu - design @ values
    squares = residual_tecu @ np.linalg.solve(covariance, residual_tecu)
    assert squares / (len(plasma) - count) == pytest.approx(1, abs=0.2)


def test_the_arc_offsets_in_orbit():
    [fit] = estimate_receiver_dcb(leo_day(hours=2).inputs, DcbSettings()).fits
    plasma = orbit_plasma.describe_plasma(fit.rays, fit.arcs)
    rays, count = plasma.rays, len(fit.arcs)
    vertical_tecu = 3 + np.sin(rays.time_s / 900)
    thickness_tecu = 0.3 * vertical_tecu * (plasma.high_mapping - plasma.low_mapping)
    design = np.column_stack([np.eye(count)[rays.arc], -thickness_tecu, -plasma.shapes_tecu])
    blocks = (plasma.covariance(block, vertical_tecu) for block in range(len(plasma.blocks)))
    priors = [np.inf] * count + [1] * (len(plasma.shapes) - 1) + [30]
    observed_tecu = plasma.plasmasphere_tecu - rays.levelled_tecu
    values, inverse = least_squares(design, observed_tecu, block_diag(*blocks), priors)
    solution, names = plasma.weighted(vertical_tecu)[0].solve(), fit.arcs.offsets + plasma.shapes
    assert len(plasma.blocks) > 1
    np.testing.assert_allclose(solution.values_of(names), values, atol=1e-6)
    np.testing.assert_allclose(solution.covariance(names), inverse, atol=1e-6)


def receiver(name, dcb_tecu, satellite_tecu, random, published=True):
    """With errors that are smaller than stated, so that every weight stays as it is."""
    satellite, mixing = np.arange(ARCS) // 3, random.normal(size=(ARCS, ARCS))
    covariance = 0.02 * mixing @ mixing.T + 4.0
    offset_tecu = dcb_tecu + satellite_tecu[satellite] + random.normal(0, 0.1, ARCS)
    zero = np.zeros(ARCS, int)
    arcs = Arcs(
        *(np.arange(ARCS), 7101 + satellite, zero, zero, random.uniform(0.3, 1, ARCS), zero),
        satellite_tecu[satellite] if published else np.full(ARCS, np.nan),
        *(np.full(ARCS, 0.5), name, PARTS, 3.0),
    )
    plasma = Normals.of_correlated(arcs.offsets, np.eye(ARCS), offset_tecu, covariance)
    return ReceiverArcs(arcs, plasma), offset_tecu, covariance


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("published", [True, False])
def test_the_biases_of_a_list_of_receivers(count, published):
    random = np.random.default_rng(count)
    satellite_tecu = random.normal(0, 10, SATELLITES)
    made = [receiver(f"R{n}", 30 * n - 20, satellite_tecu, random, published) for n in range(count)]
    adjustment = adjust_biases([one for one, _, _ in made])

    # Here the levels' errors are noise, and the unknowns are only the DCBs.
    by_satellite = np.tile(np.repeat(np.eye(SATELLITES), 3, axis=0), (count, 1))
    design = np.hstack([np.repeat(np.eye(count), ARCS, axis=0), by_satellite])
    noise = [own + np.diag(one.arcs.level_sigma_tecu**2 + 0.2**2) for one, _, own in made]
    datum = np.eye(SATELLITES) if published else np.ones((1, SATELLITES)) / SATELLITES
    values, inverse = least_squares(
        np.vstack([design, np.hstack([np.zeros((len(datum), count)), datum])]),
        np.concatenate([*(tecu for _, tecu, _ in made), datum @ satellite_tecu * published]),
        block_diag(*noise, np.eye(len(datum)) * (0.5 if published else 0.01) ** 2),
        [np.inf] * (count + SATELLITES),
    )
    for n in range(count):
        biases = adjustment.biases(n)
        assert biases.receiver_tecu == pytest.approx(values[n], abs=1e-4)
        assert biases.satellite_tecu[::3] == pytest.approx(values[count:], abs=1e-4)
        assert biases.satellite_sigma_tecu[::3] ** 2 == pytest.approx(
            np.diag(inverse)[count:], 1e-4
        )
        assert (biases.own_datum != published).all()


def test_a_network_finds_each_bad_arc_and_the_bad_published_dcb():
    random = np.random.default_rng(5)
    satellite_tecu = random.normal(0, 10, SATELLITES)
    wrong_tecu = 10.0 * (np.arange(ARCS) < 3)
    receivers = []
    for n in range(120):  # So many that the equations are kept sparse.
        one, offset_tecu, covariance = receiver(f"R{n}", n, satellite_tecu, random)
        offset_tecu[7] += 50 * (n % 4 == 1)
        arcs = replace(one.arcs, published_tecu=one.arcs.published_tecu + wrong_tecu)
        plasma = Normals.of_correlated(arcs.offsets, np.eye(ARCS), offset_tecu, covariance)
        receivers.append(ReceiverArcs(arcs, plasma))
    adjustment = adjust_biases(receivers)
    found = [adjustment.biases(n) for n in range(120)]
    assert adjustment.solution.shared is not None
    assert [dcb.satellite for dcb in adjustment.freed] == [7101]
    assert np.argwhere([one.flagged(Flag.RELEVELLED) for one in found]).tolist() == [
        [n, 7] for n in range(1, 120, 4)
    ]
    assert [one.receiver_tecu[0] for one in found] == pytest.approx(range(120), abs=0.3)
