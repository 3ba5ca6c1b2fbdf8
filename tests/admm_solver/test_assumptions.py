"""`solve` detects a wrong m or L and an inexact proximal map, and raises no false alarm."""

import warnings

import numpy as np
import pytest

from admm_solver import solve
from tests.admm_solver.problems import least_squares


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("wrong", [{"m": 30}, {"L": 10}, {"m": 1e4, "L": 1e6}], ids=str)
def test_wrong_slopes_are_refuted(seed, wrong):
    known = least_squares(seed)
    with pytest.warns(RuntimeWarning, match="contradict"):
        found = solve(*known.maps, known.zeros, **known.slopes | wrong)
    assert found.refuted and found.error_bound is None and found.rate is None
    assert all(entry.error_bound is None for entry in found.history)
    assert found.converged and known.relative_error(found.z) < 1e-4


def test_a_g_that_is_not_convex_voids_the_bound():
    known = least_squares()
    with pytest.warns(RuntimeWarning, match="not convex"):
        found = solve(
            known.prox_f,
            lambda v, step: np.round(v, 1),
            known.zeros,
            **known.slopes,
            max_iterations=100,
        )
    assert found.inexact and found.error_bound is None


def test_an_inexact_map_is_refuted():
    known, random = least_squares(), np.random.default_rng(0)

    def rough(v, step):
        return known.prox_f(v, step) + 1e-5 * random.normal(size=len(v))

    with pytest.warns(RuntimeWarning):
        found = solve(rough, known.prox_g, known.zeros, **known.slopes, max_iterations=200)
    assert found.error_bound is None


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("cost", "size"), [(1, 1), (1e-8, 1e6), (1e8, 1e-6), (1e-12, 1e-12)])
def test_true_slopes_are_never_refuted(dtype, cost, size):
    for seed, kappa in enumerate([1, 10, 1e3, 1e4]):
        known = least_squares(seed, kappa, cost, size, dtype)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = solve(*known.maps, known.zeros.astype(dtype), **known.slopes, tol=0)
        assert known.error(found.z) <= found.error_bound
