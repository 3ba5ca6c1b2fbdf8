import numpy as np
import pytest
import scipy.sparse
from sklearn.linear_model import ElasticNet

from certifier import InputError, get_algorithm
from lasso_bench import Factorization, Instance, bundled_data, largest_tau, solve, synthetic_data
from tests.lasso_bench.solver.problems import EXACT, B, F, lasso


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


def test_numpy_numbers_are_numbers():
    number = np.array
    data = synthetic_data(number(3), rows=number(40), columns=np.int32(25), targets=number(3))
    parameters = number(0.5), np.float32(0), number(1)
    given = solve(data.F, data.B, number(0.1), parameters, l2=number(0), max_iterations=number(9))
    assert np.array_equal(given.x, solve(F, B, 0.1, (0.5, 0, 1), max_iterations=9).x)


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
