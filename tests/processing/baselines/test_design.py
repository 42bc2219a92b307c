"""The normal equations with eliminated clocks, against explicit double differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from processing.baselines.design import POSITION, Observable, form_design, with_troposphere
from processing.baselines.differences import Differences
from processing.baselines.priors import PRIORS
from processing.gnss.geometry import unit
from processing.gnss.signals import satellite_code

SATELLITES, EPOCHS = ("E01", "E02", "E03", "G01", "G02", "G03", "G04"), 9
LENGTH_M = 50e3


@pytest.fixture(scope="module")
def design():
    """Two hours of two systems, in which a satellite is now and then missing."""
    random = np.random.default_rng(1)
    arc, epoch = np.divmod(np.arange(len(SATELLITES) * EPOCHS), EPOCHS)
    local = unit(random.uniform((-1, -1, 0.3), 1, (len(arc), 3)))[:, None].repeat(2, axis=1)
    clock_m = random.normal(0, 30, (2, EPOCHS))[(arc > 2).astype(int), epoch]
    rows = Differences(
        satellite=np.array([satellite_code(name) for name in SATELLITES])[arc],
        epoch=epoch,
        time_s=900.0 * epoch,
        phase_m=(random.normal(0, 0.01, len(arc)) + clock_m + arc)[:, None],
        code_m=np.zeros((len(arc), 1)),
        frequency_hz=np.ones((len(arc), 1)),
        locks=0 * arc,
        arc=arc,
        partials=-local[:, 1],
        local=local,
        wet_mapping=random.uniform(0.9, 1.1, (len(arc), 2)) / local[:, :, 2],
        satellite_m=local[:, 0],
    ).take(np.arange(len(arc)) % 11 != 5)
    return with_troposphere(form_design(rows, 0.0), LENGTH_M, 0.0)


@pytest.fixture(scope="module")
def phase(design):
    rows = design.rows
    return Observable(design, rows.phase_m[:, 0], design.weight(300.0), 0.003, [(rows.arc, 0.19)])


def dense_equations(phase):
    """Design matrix, observations and weight matrix of differences against a first satellite."""
    rows = phase.design.rows
    hats = np.maximum(1 - np.abs(rows.time_s[:, None] / 3600 - np.arange(3)), 0)
    first, second = rows.wet_mapping.T[:, :, None]
    gradient = second * rows.local[:, 1, :2] / rows.local[:, 1, 2:]
    ambiguities = 0.19 * np.eye(len(SATELLITES))[rows.arc]
    matrix = np.hstack(
        [rows.partials, second * hats, (second - first) * hats, gradient, ambiguities]
    )
    same = (rows.epoch[:, None] == rows.epoch) & (
        rows.satellite[:, None] // 100 == rows.satellite // 100
    )
    differences = np.eye(len(rows)) - np.eye(len(rows))[same.argmax(axis=1)]
    differences = differences[differences.any(axis=1)]
    covariance = differences * (phase.sigma_m**2 / phase.weight) @ differences.T
    return differences @ matrix, differences @ phase.values_m, np.linalg.inv(covariance)


def test_the_normals_are_those_of_correlated_double_differences(phase):
    matrix, observed_m, weight = dense_equations(phase)
    normals = phase.normals()
    np.testing.assert_allclose(normals.matrix, matrix.T @ weight @ matrix, rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(normals.right_hand_side, matrix.T @ weight @ observed_m, atol=1e-5)


def test_the_solution_is_the_dense_one_with_the_stated_priors(design, phase):
    matrix, observed_m, weight = dense_equations(phase)
    relative_m, common_m, gradient_m = PRIORS.troposphere_m(LENGTH_M, 0.0)
    lag_s = 3600 * np.abs(np.arange(3)[:, None] - np.arange(3))
    in_time = (1 + np.exp(-lag_s / PRIORS.weather_s)) / 2
    prior = block_diag(
        100.0**2 * np.eye(3),
        relative_m**2 * in_time,
        common_m**2 * in_time,
        gradient_m**2 * np.eye(2),
        100.0**2 * np.eye(len(SATELLITES)),
    )
    covariance = np.linalg.inv(matrix.T @ weight @ matrix + np.linalg.inv(prior))
    expected = covariance @ matrix.T @ weight @ observed_m
    solution, residual_m = design.solve([phase]), observed_m - matrix @ expected
    np.testing.assert_allclose(solution.values[:11], expected[:11], atol=1e-7)
    np.testing.assert_allclose(solution.covariance(POSITION), covariance[:3, :3], rtol=1e-5)
    squares = phase.weight @ phase.residual_m(solution) ** 2 / phase.sigma_m**2
    assert squares == pytest.approx(residual_m @ weight @ residual_m, rel=1e-5)


def test_holding_the_troposphere_where_it_was_found_moves_nothing(design, phase):
    free = design.solve([phase])
    held = design.with_troposphere_of(free)
    solution = held.solve([replace(phase, design=held, values_m=held.rows.phase_m[:, 0])])
    assert len(solution.values) == 3 + len(SATELLITES)
    np.testing.assert_allclose(solution.values_of(POSITION), free.values_of(POSITION), atol=1e-7)


def test_more_arcs_than_a_dense_system_takes_give_the_same(design, phase, monkeypatch):
    dense = design.solve([phase])
    monkeypatch.setattr("processing.estimation.normals._LARGEST_DENSE", 12)
    sparse = design.solve([phase])
    np.testing.assert_allclose(sparse.values_of(POSITION), dense.values_of(POSITION), atol=1e-7)
    np.testing.assert_allclose(sparse.covariance(POSITION), dense.covariance(POSITION), rtol=1e-5)


@pytest.mark.parametrize("sigma_m", [1e-6, 1e-7, 1e-8])
def test_the_rank_defect_stays_removed_however_precise_the_phases_are(design, phase, sigma_m):
    design = form_design(design.rows, 0.0)
    exact = replace(phase, design=design, values_m=design.rows.partials @ [0.1, 0.2, 0.3])
    solution = design.solve([replace(exact, sigma_m=sigma_m)])
    np.testing.assert_allclose(solution.values_of(POSITION), [0.1, 0.2, 0.3], atol=1e-6)
