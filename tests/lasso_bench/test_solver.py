import itertools

import numpy as np
import pytest
import scipy.sparse
from sklearn.linear_model import ElasticNet, Lasso

from certifier import InputError, get_algorithm
from lasso_bench import (
    Factorization,
    Instance,
    admm_steps,
    bundled_data,
    largest_tau,
    solve,
    synthetic_data,
)

SMALL = synthetic_data(3, rows=40, columns=25, targets=3)
F, B = SMALL.F, SMALL.B
EXACT = {"fit_intercept": False, "tol": 1e-14, "max_iter": 1_000_000}


def lasso(F, b, tau):
    return Lasso(alpha=tau / len(F), **EXACT).fit(F, b).coef_.T


@pytest.mark.parametrize("preset", get_algorithm("a-admm").presets)
@pytest.mark.parametrize("share", [0.5, 0.1, 0.001])
def test_agrees_with_scikit_learn_on_diabetes(preset, share):
    data = bundled_data("diabetes")
    tau = share * largest_tau(data.F, data.B)
    solution = solve(data.F, data.B[:, 0], tau, preset)
    expected = lasso(data.F, data.B[:, 0], tau)
    assert solution.converged
    assert np.abs(solution.x - expected).max() < 1e-6
    assert np.array_equal(solution.x == 0, expected == 0)


@pytest.mark.parametrize("shape", [(30, 20), (20, 60)])
def test_ridge_term_agrees_with_elastic_net(shape):
    data = synthetic_data(1, rows=shape[0], columns=shape[1])
    expected = ElasticNet(alpha=0.5 / shape[0], l1_ratio=0.6, **EXACT).fit(data.F, data.B[:, 0])
    assert np.abs(solve(data.F, data.B[:, 0], 0.3, l2=0.2).x - expected.coef_).max() < 1e-8
    assert np.abs(Instance(data.F, data.B, 0.3, l2=0.2).solution.T - expected.coef_).max() < 1e-8


def test_steps_are_the_stated_iteration():
    nu1, nu2, alpha, tau, l2 = 0.7, 0.3, 1.4, 0.2, 0.1
    z = z_prev = u = u_prev = np.zeros((25, 3))
    system = nu1 * (F.T @ F + l2 * np.eye(25)) + np.eye(25)
    for step in itertools.islice(admm_steps(Factorization(F, l2), B, tau, (nu1, nu2, alpha)), 15):
        z_hat, u_hat = z + nu2 * (z - z_prev), u + nu2 * (u - u_prev)
        x = np.linalg.solve(system, z_hat - u_hat + nu1 * F.T @ B)
        y = alpha * x + (1 - alpha) * z_hat + u_hat
        z_prev, u_prev, z = z, u, np.sign(y) * np.maximum(np.abs(y) - nu1 * tau, 0)
        u = y - z
        np.testing.assert_allclose(step, (x, z, u), atol=1e-12)


def test_one_factorisation_serves_many_calls(monkeypatch):
    factors = Factorization(F)
    monkeypatch.delattr(np.linalg, "eigh")
    for parameters in [(1, 0, 1.5), {"nu1": 0.3, "nu2": 0.1, "alpha": 1, "rho": 0.9}, "admm"]:
        solution = solve(factors, B, 0.1, parameters)
        assert solution.statuses == ("converged",) * 3
        np.testing.assert_allclose(solution.x, lasso(F, B, 0.1), atol=1e-8)


def test_the_default_is_peaceman_rachford():
    default, named = solve(F, B, 0.1), solve(F, B, 0.1, "peaceman-rachford")
    assert (default.parameters, default.iterations) == (named.parameters, named.iterations)


def test_sparse_matrices_and_lists_are_taken():
    solution = solve(scipy.sparse.csr_array(F), list(B[:, 0]), 0.1)
    np.testing.assert_allclose(solution.x, lasso(F, B[:, 0], 0.1), atol=1e-8)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
@pytest.mark.parametrize("parameters", [None, "auto"])
def test_the_result_does_not_depend_on_units(scale, parameters):
    scaled = solve(F * scale, B, 0.1 * scale, parameters)
    np.testing.assert_allclose(scaled.x * scale, lasso(F, B, 0.1), atol=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_error_bounds_hold_wherever_the_run_stops(seed):
    generator = np.random.default_rng(seed)
    rows, l2 = (30, 0) if seed % 2 else (8, 0.05)
    matrix = generator.normal(size=(rows, 12)) * 10 ** generator.uniform(-1, 1, 12)
    b = generator.normal(size=rows)
    tau = largest_tau(matrix, b) * 10 ** generator.uniform(-3, -0.1)
    instance = Instance(matrix, b, tau, l2=l2)
    factors = instance.factors
    for cap in (1, 3, 10, 30, 100):
        solution = solve(factors, b, tau, "admm", tol=1e-4, max_iterations=cap)
        error = np.linalg.norm(solution.x - instance.solution[:, 0])
        assert error <= solution.error_bound + 1e-10
        sharper = factors.support_error_bound(solution.x, factors.correlate(b)[:, 0], tau)
        assert error <= sharper + 1e-10


def optimality(F, b, x, tau, l2=0.0):
    """The largest miss of the optimality conditions, as a share of τ."""
    pull = (F.T @ (b - F @ x) - l2 * x) / tau
    return np.where(x == 0, abs(pull) - 1, abs(pull - np.sign(x))).max()


@pytest.mark.parametrize("seed", range(24))
def test_auto_solves_data_of_any_shape_and_scale(seed):
    rng = np.random.default_rng(seed)
    shape, l2 = [(40, 12), (20, 150), (170, 140)][seed % 3], 0.1 * (seed % 4 == 0)
    matrix = (rng.normal(size=shape) + rng.normal(size=(shape[0], 1))) * 10 ** rng.uniform(
        -1, 1, shape[1]
    )
    b = rng.normal(size=(shape[0], 1 + seed % 2))
    tau = largest_tau(matrix, b) * 10 ** rng.uniform(-3, -0.5)
    solution = solve(matrix, b, tau, "auto", l2=l2)
    assert solution.converged and solution.iterations < 2000
    assert optimality(matrix, b, solution.x, tau, l2) < 1e-8
    early = solve(matrix, b, tau, "auto", l2=l2, max_iterations=9)
    assert np.linalg.norm(early.x - solution.x, axis=0).max() <= early.error_bound + 1e-10


@pytest.mark.parametrize("parameters", [None, "auto", (1, 0.1, 1.5)])
def test_wide_data_and_dependent_columns_need_no_ridge(parameters):
    wide = synthetic_data(2, rows=20, columns=60)
    solution = solve(wide.F, wide.B[:, 0], 0.3, parameters)
    assert solution.converged and solution.error_bound < 1e-9
    np.testing.assert_allclose(solution.x, lasso(wide.F, wide.B[:, 0], 0.3), atol=1e-8)
    twice = np.c_[F, F[:, :5], np.zeros(40)]
    solution = solve(twice, B, 0.1, parameters)
    assert solution.converged and solution.error_bound == np.inf and "many" in str(solution)
    np.testing.assert_allclose(twice @ solution.x, F @ lasso(F, B, 0.1), atol=1e-8)
    instance = Instance(twice, B, 0.1)
    assert not instance.unique and instance.count_admm((1, 0.1, 1.5)).converged


@pytest.mark.parametrize("rows", [40, 10])
def test_a_step_for_each_coordinate_is_the_stated_iteration(rows):
    nu1, hessian = np.geomspace(0.1, 10, 25)[:, None], F[:rows].T @ F[:rows] + 0.2 * np.eye(25)
    factors, z, u = Factorization(F[:rows], 0.2), 0, 0
    for step in itertools.islice(admm_steps(factors, B[:rows], 0.1, (nu1, 0, 1)), 5):
        x = np.linalg.solve(hessian + np.eye(25) / nu1, F[:rows].T @ B[:rows] + (z - u) / nu1)
        z = np.sign(x + u) * np.maximum(abs(x + u) - 0.1 * nu1, 0)
        u = u + x - z
        np.testing.assert_allclose(step, (x, z, u), atol=1e-12)


def test_the_split_class_solves_the_same_problem_with_the_net_first():
    factors = Factorization(F[:10], 0.5)
    first = next(admm_steps(factors, B[:10], 0.1, "balanced", "split"))
    assert first.z.all() and not first.x.any()
    solution = solve(factors, B[:10], 0.1, "balanced", problem_class="split")
    assert solution.converged and optimality(F[:10], B[:10], solution.x, 0.1, 0.5) < 1e-8


def test_numpy_numbers_are_numbers():
    number = np.array
    data = synthetic_data(number(3), rows=number(40), columns=np.int32(25), targets=number(3))
    parameters = number(0.5), np.float32(0), number(1)
    given = solve(data.F, data.B, number(0.1), parameters, l2=number(0), max_iterations=number(9))
    assert np.array_equal(given.x, solve(F, B, 0.1, (0.5, 0, 1), max_iterations=9).x)


def test_tiny_steps_are_not_mistaken_for_convergence():
    solution = solve(F, B, 0.1, (1e-13, 0, 1), max_iterations=50)
    assert (solution.status, solution.iterations) == ("capped", 50)
    assert "max_iterations" in str(solution)


def test_convergence_is_recognised_with_unscaled_columns():
    data = bundled_data("wine")  # κ = 8e7
    tau = largest_tau(data.F, data.B) / 10
    solution = solve(data.F, data.B[:, 0], tau, "or-admm", max_iterations=5000)
    assert solution.converged
    np.testing.assert_allclose(solution.x, lasso(data.F, data.B[:, 0], tau), atol=1e-12)


def test_divergence_is_reported_per_column():
    solution = solve(F, np.column_stack([B[:, 0], np.zeros(40)]), 0.1, (1, 0.9, 3.9))
    assert solution.statuses == ("diverged", "converged")
    assert not solution.converged
    assert np.isnan(solution.x[:, 0]).all()
    assert not solution.x[:, 1].any()


def test_largest_tau_is_where_the_solution_becomes_zero():
    tau = largest_tau(F, B)
    at, below = solve(F, B, tau), solve(F, B, tau * (1 - 1e-6))
    assert (at.converged, at.iterations, at.x.any()) == (True, 0, False)
    assert below.converged
    assert np.count_nonzero(below.x) == 1


def test_tau_zero_is_least_squares():
    expected = np.linalg.lstsq(F, B)[0]
    np.testing.assert_allclose(solve(F, B, 0).x, expected, atol=1e-8)
    np.testing.assert_allclose(Instance(F, B, 0).solution, expected, atol=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tau": -1}, "tau must be"),
        ({"tau": float("nan")}, "tau must be"),
        ({"l2": -1}, "l2 must be"),
        ({"tol": 0}, "tol must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"parameters": (0, 0, 1)}, "nu1 must be"),
        ({"parameters": ([1, 2], 0, 1)}, "25 of them"),
        ({"parameters": "admm", "F": F[:9], "b": B[:9]}, "preset needs m > 0.*more columns"),
        ({"parameters": "admm", "problem_class": "split"}, "needs a ridge"),
        ({"parameters": (1, 0)}, "parameters must be"),
        ({"parameters": {"nu1": 1, "nu2": 0}}, "lack 'alpha'"),
        ({"parameters": "admmm"}, "did you mean 'admm'"),
        ({"b": B.T}, "transpose b"),
        ({"b": np.where(np.arange(40) == 6, np.nan, 1)}, "b, row 7, column 1: missing"),
        ({"F": F * 1j}, "complex"),
        ({"F": F[0]}, "non-empty matrix"),
        ({"F": F * 1e200}, "out of range"),
        ({"F": Factorization(F), "l2": 1}, "factorised with l2 = 0"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve(**{"F": F, "b": B, "tau": 0.1, **change})
