import numpy as np
import pytest

from lasso_bench import Instance, bundled_data, largest_tau, solve
from tests.lasso_bench.solver.problems import B, F, lasso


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
