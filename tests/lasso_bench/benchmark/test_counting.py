import math
import pickle

import numpy as np
import pytest

from lasso_bench import Instance, admm_steps, synthetic_data


def test_counts_on_the_papers_problem():
    data = synthetic_data(0, targets=4)
    instance = Instance(data.F, data.B, 1)
    nu1 = 1 / math.sqrt(instance.factors.m * instance.factors.L)
    assert 300 < instance.factors.kappa < 600
    # An independent prototype took 129, 63, 21 and 59 iterations on average.
    assert instance.count_admm("admm").mean == pytest.approx(129, rel=0.2)
    assert instance.count_admm("peaceman-rachford").mean == pytest.approx(63, rel=0.2)
    assert instance.count_admm((nu1 / 8, 0, 1.8)).mean == pytest.approx(21, rel=0.2)
    assert instance.count_fista().mean == pytest.approx(59, rel=0.2)


def test_each_column_is_counted_as_if_alone():
    data = synthetic_data(1, rows=40, columns=25, targets=3)
    instance = pickle.loads(pickle.dumps(Instance(data.F, np.c_[data.B, np.zeros(40)], 0.3)))
    counts = instance.count_admm("admm")
    for column, solution in enumerate(instance.solution.T[:3]):
        steps = admm_steps(instance.factors, data.B[:, column], 0.3, "admm")
        errors = (np.linalg.norm(s.x[:, 0] - solution) / np.linalg.norm(solution) for s in steps)
        expected = next(k for k, error in enumerate(errors, 1) if error < 1e-4)
        assert counts.iterations[column] == expected == len(counts.curve(column)) - 1
    assert instance.trivial.tolist() == [False, False, False, True]
    assert (counts.iterations[3], counts.observed_rate(3), counts.converged) == (0, None, True)


def test_observed_rate_of_a_known_iteration():
    # With F = 1, τ = 0 and α = 1, each step multiplies the error by 1/(1 + ν1).
    counts = Instance([[1.0]], [1.0], 0).count_admm((0.25, 0, 1))
    assert counts.observed_rate() == pytest.approx(0.8)
