import itertools

import numpy as np
import pytest

from lasso_bench.benchmark.heuristics import anderson_acceleration, residual_balancing
from tests.admm_solver.problems import diagonal_quadratic, least_squares


def test_balancing_recovers_from_a_bad_step():
    known = least_squares()
    iterates = residual_balancing(*known.maps, known.zeros, 1e-6)
    assert known.relative_error(next(itertools.islice(iterates, 150, None))) < 1e-6


def test_anderson_ends_on_a_linear_problem_with_few_curvatures():
    prox_f = diagonal_quadratic(np.repeat([1e-2, 1, 1e2], 5), 1.0)
    iterates = anderson_acceleration(prox_f, lambda v, step: v, np.zeros(15), 1.0)
    assert next(itertools.islice(iterates, 6, None)) == pytest.approx(1, abs=1e-6)
