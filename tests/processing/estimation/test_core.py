"""The core against small dense solutions that are written out by hand."""

import numpy as np
import pytest
from scipy import sparse

from processing.estimation import (
    Equations,
    Normals,
    Parameter,
    design_matrix,
    numbered,
    outlier_weights,
    solve_robustly,
    variance_components,
)
from processing.estimation.bases import between_nodes, distances, hat_functions, matern

NAMES = numbered("x", 6)


@pytest.fixture(params=range(4))
def problem(request):
    random = np.random.default_rng(request.param)
    return random.normal(size=(30, 6)), random.normal(size=30), random.uniform(0.5, 2, 30)


def by_hand(design, observed, weight):
    weight = np.diag(weight) if np.ndim(weight) == 1 else weight
    covariance = np.linalg.inv(design.T @ weight @ design)
    values = covariance @ design.T @ weight @ observed
    residual = observed - design @ values
    return values, covariance, residual @ weight @ residual


def assert_solves(normals, names, values, covariance, squares):
    solution = normals.solve()
    np.testing.assert_allclose(solution.values_of(names), values, atol=1e-9)
    np.testing.assert_allclose(solution.covariance(names), covariance, atol=1e-9)
    assert normals.residual_squares(solution) == pytest.approx(squares)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_normals_add_by_name_in_any_order(problem, form):
    design, observed, weight = problem
    design[:10, 5] = 0
    first = Normals.of(NAMES[:5], form(design[:10, :5]), observed[:10], weight[:10])
    second = Normals.of(NAMES[::-1], form(design[10:, ::-1]), observed[10:], weight[10:])
    assert_solves(first + second, NAMES, *by_hand(*problem))


def test_correlated_observations(problem):
    design, observed, place = problem
    covariance = matern(distances(place[:, None])) + 0.1 * np.eye(30)
    normals = Normals.of_correlated(NAMES, design, observed, covariance)
    assert_solves(normals, NAMES, *by_hand(design, observed, np.linalg.inv(covariance)))


def test_elimination_keeps_the_solution_of_the_others(problem):
    values, covariance, squares = by_hand(*problem)
    reduced = Normals.of(NAMES, *problem).eliminate(NAMES[3:])
    assert_solves(reduced, NAMES[:3], values[:3], covariance[:3, :3], squares)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_offsets_are_eliminated_as_the_normals_are_formed(problem, form):
    design, observed, weight = problem
    offset = np.arange(30) % 4
    values, covariance, squares = by_hand(np.hstack([design, np.eye(4)[offset]]), observed, weight)
    normals = Normals.of(NAMES, form(design), observed, weight, offset)
    assert_solves(normals, NAMES, values[:6], covariance[:6, :6], squares)


def test_held_unknowns_move_to_the_observations(problem):
    design, observed, weight = problem
    held = Normals.of(NAMES, *problem).hold(NAMES[:2], np.array([1.0, -2.0]))
    expected = by_hand(design[:, 2:], observed - design[:, :2] @ [1, -2], weight)
    assert_solves(held, NAMES[2:], *expected)


def test_substitution(problem):
    design, observed, weight = problem
    transform, names = np.eye(3)[np.arange(6) % 3], numbered("y", 3)
    normals = Normals.of(NAMES, *problem).substitute(names, transform)
    assert_solves(normals, names, *by_hand(design @ transform, observed, weight))


def test_loosening_adds_to_the_variances_alone(problem):
    values, covariance, squares = by_hand(*problem)
    loose = Normals.of(NAMES, *problem).loosen(NAMES[4:], np.array([1.0, 2.0]))
    assert_solves(loose, NAMES, values, covariance + np.diag([0, 0, 0, 0, 1, 4]), squares)


def test_a_prior_is_an_observation(problem):
    design, observed, weight = problem
    normals = Normals.of(NAMES, *problem) + Normals.prior(NAMES[:1], 0.5, 3.0)
    expected = by_hand(np.vstack([design, np.eye(6)[0]]), np.r_[observed, 3], np.r_[weight, 4])
    assert_solves(normals, NAMES, *expected)


def test_a_datum_removes_a_rank_defect_and_bends_nothing():
    differences = Normals.of(NAMES, np.diff(np.eye(6), axis=0), np.ones(5))
    with pytest.raises(np.linalg.LinAlgError):
        differences.solve()
    assert (differences + Normals.datum(NAMES)).solve().values == pytest.approx(np.arange(6) - 2.5)


def test_a_prior_applied_afterwards_equals_one_in_the_equations(problem):
    normals = Normals.of(NAMES, *problem)
    exact = (normals + Normals.prior(NAMES[:1], 0.1, 2.0)).solve()
    later = normals.solve().given(NAMES[0], exact.values[0], exact.covariance(NAMES[:1]).item())
    np.testing.assert_allclose(later.values, exact.values)
    np.testing.assert_allclose(later.covariance(NAMES), exact.covariance(NAMES), atol=1e-12)


def test_thousands_of_receivers_stay_sparse_and_solve_as_one_does():
    random, common = np.random.default_rng(0), numbered("satellite", 8)
    own = [numbered("own", 3, f"R{number}") for number in range(2000)]
    terms = [
        Normals.of([*names, *common], random.normal(size=(12, 11)), random.normal(size=12))
        for names in own
    ]
    network = Normals.total(terms)
    assert network.matrix.nnz < 100 * len(own)
    others = Normals.total(
        term.eliminate(one) for term, one in zip(terms[1:], own[1:], strict=True)
    )
    expected, names = (terms[0] + others).solve(), [*own[0], *common]
    solution = network.solve()
    np.testing.assert_allclose(solution.values_of(names), expected.values_of(names))
    np.testing.assert_allclose(solution.covariance(names), expected.covariance(names), atol=1e-12)
    total = design_matrix([(place[None], 1.0) for place in solution.positions(names)], 6008)
    assert solution.variance_of(total) == pytest.approx(expected.covariance(names).sum())


def line_through(observed, sigma=1.0):
    design = np.vander(np.linspace(-1, 1, len(observed)), 2)
    tested = Equations(NAMES[:2], design, observed, np.full(len(observed), sigma))
    return design, solve_robustly(Normals.total([]), tested)


@pytest.mark.parametrize("seed", range(5))
def test_outliers_of_all_sizes_fail_and_no_others(seed):
    observed = np.random.default_rng(seed).normal(size=60).clip(-3, 3)
    wrong = np.isin(np.arange(60), [0, 1, 30, 59])
    observed[wrong] += [5000, -12, 40, 12]
    design, found = line_through(observed)
    assert np.array_equal(found.failed, wrong)
    values, _, _ = by_hand(design[~wrong], observed[~wrong], np.ones(56))
    assert found.solution.values == pytest.approx(values, abs=0.01)


@pytest.mark.parametrize(("excess", "fails"), [(0.99, False), (1.01, True)])
def test_the_critical_value_is_that_of_baardas_test(excess, fails):
    design, _ = line_through(np.zeros(7))
    redundancy = 1 - (design @ np.linalg.pinv(design))[0, 0]
    observed = np.eye(7)[0] * excess * 3.5 / np.sqrt(redundancy)
    assert line_through(observed)[1].failed.tolist() == [fails] + [False] * 6


def test_errors_that_are_all_too_small_are_widened_and_nothing_fails():
    design, found = line_through(np.random.default_rng(1).normal(0, 2.5, 400))
    assert not found.failed.any()
    assert found.scatter == pytest.approx([2.5], rel=0.15)
    assert np.sqrt(found.variance) == pytest.approx(2.5, rel=0.15)
    expected = np.linalg.inv(design.T @ design) * found.variance[0]
    np.testing.assert_allclose(found.solution.covariance(NAMES[:2]), expected, atol=1e-12)


def test_a_further_unknown_is_tested_without_solving_again():
    observed = np.random.default_rng(3).normal(0, 0.5, 40)
    design, found = line_through(observed)
    step = (np.arange(40) >= 25) * 1.0
    values, covariance, _ = by_hand(np.column_stack([design, step]), observed, np.ones(40))
    expected = [values[-1]], [covariance[-1, -1] ** 0.5]
    np.testing.assert_allclose(found.test_unknowns(step[None]), expected)


def test_an_observation_that_nothing_checks_is_kept():
    tested = Equations(NAMES[:1], np.ones((1, 1)), np.array([1e3]), np.ones(1))
    assert not solve_robustly(Normals.total([]), tested).failed.any()


def test_variance_components_find_each_groups_noise():
    random, mean = np.random.default_rng(2), [Parameter("mean")]
    groups = [Normals.of(mean, np.ones((500, 1)), random.normal(7, s, 500)) for s in (0.5, 4)]
    total, variance = variance_components(Normals.total([]), groups, np.full(2, 499.5))
    assert np.sqrt(variance) == pytest.approx([0.5, 4], rel=0.1)
    assert total.solve().values == pytest.approx([7], abs=0.07)


def test_only_far_residuals_lose_weight():
    weights = outlier_weights(np.append(np.linspace(-1, 1, 99), 50), 4.0, 1e-3)
    assert (weights[:-1] == 1).all() and weights[-1] < 1e-4


def test_hat_functions_interpolate_linearly():
    nodes, value = np.array([0.0, 1, 4]), np.linspace(0, 4, 17)
    hats = hat_functions(value, nodes)
    np.testing.assert_allclose(hats @ nodes, value)
    first, share = between_nodes(value, nodes)
    np.testing.assert_allclose(hats[np.arange(17), first + 1], share)
