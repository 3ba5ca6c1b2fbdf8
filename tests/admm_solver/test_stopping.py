"""When `solve` reports convergence, and that it never does for a problem with no solution."""

import numpy as np
import pytest
from scipy.special import wrightomega

from admm_solver import solve
from tests.admm_solver.problems import (
    diagonal_quadratic,
    least_squares,
    nonnegative,
    shrink,
    unchanged,
)

OPTIONS = pytest.mark.parametrize("options", [{}, {"adapt": False}, {"memory": 0}], ids=str)
PRECISIONS = pytest.mark.parametrize("dtype", [np.float64, np.float32])
DIRECTION = np.array([0.6, 0.8])


def box(low, high):
    return lambda v, step: np.clip(v, low, high)


def ball(centre):
    return lambda v, step: centre + (v - centre) / max(1, np.linalg.norm(v - centre))


def line(offset):
    return lambda v, step: v - (v @ DIRECTION - offset) * DIRECTION


def above_hyperbola(v, step):
    """Onto xy ≥ 1, which comes arbitrarily close to y ≤ 0."""
    a, b = map(float, v)
    if a > 0 and a * b >= 1:
        return v
    roots = np.roots([1, -a, 0, b, -1])
    x = min(roots.real[roots.real > 0], key=lambda x: (x - a) ** 2 + (1 / x - b) ** 2)
    return np.array([x, 1 / x])


NO_SOLUTION = {
    "boxes apart": (box(0, 1), box(2, 3)),
    "boxes nearly touching": (box(0, 1), box(1.001, 3)),
    "boxes far from 0": (box(1000, 1001), box(1001.5, 1003)),
    "balls apart": (ball(np.zeros(2)), ball(np.array([2.0, 1.0]))),
    "parallel lines": (line(0), line(1)),
    "a line and a cone": (line(-1), nonnegative),
    "sets that only approach": (above_hyperbola, box([-np.inf, -np.inf], [np.inf, 0])),
    "a linear cost": (lambda v, step: v - step * DIRECTION, unchanged),
    "a linear cost on a cone": (lambda v, step: v + step * np.array([1, -1]), nonnegative),
    "a slope beside a bowl": (
        lambda v, step: np.array([(v[0] + step) / (1 + step), v[1] + 1e-2 * step]),
        nonnegative,
    ),
    "a slope steeper than the penalty": (lambda v, step: v + 2 * step, shrink),
    "-log x": (lambda v, step: v / 2 + np.hypot(v / 2, step**0.5), nonnegative),
    "exp x": (lambda v, step: v - wrightomega(v + np.log(step)), unchanged),
}


@OPTIONS
@PRECISIONS
@pytest.mark.parametrize("name", NO_SOLUTION)
@pytest.mark.filterwarnings("error")
def test_no_solution_is_never_converged(name, dtype, options):
    for tol in (1e-4, 1e-6):
        found = solve(
            *NO_SOLUTION[name], np.ones(2, dtype), tol=tol, max_iterations=1500, **options
        )
        assert found.status in ("max_iterations", "stalled")
        assert np.isfinite(found.z).all()


@OPTIONS
@PRECISIONS
@pytest.mark.parametrize("slopes", [{}, {"m": 0.5, "L": 8}], ids=str)
@pytest.mark.parametrize("start", [0.0, 1.0, 5.0])
@pytest.mark.parametrize(
    ("centre", "prox_g", "solution"),
    [
        (1.0, nonnegative, 1.0),
        (0.1, shrink, 0.0),
        (-1.0, nonnegative, 0.0),
        (0.0, shrink, 0.0),
        (0.0, unchanged, 0.0),
    ],
    ids=["dual 0", "z 0 by a penalty", "z 0 by a bound", "both 0 at a kink", "both 0"],
)
def test_a_solution_or_dual_of_zero(centre, prox_g, solution, start, slopes, dtype, options):
    prox_f = diagonal_quadratic(np.linspace(0.5, 8, 20, dtype=dtype), centre)
    found = solve(prox_f, prox_g, np.full(20, start, dtype), tol=1e-4, **slopes, **options)
    assert found.converged and found.iterations < 500
    assert found.z == pytest.approx(solution, abs=2e-4)
    assert 1e-4 < found.step < 1e4


@OPTIONS
def test_a_point_in_two_sets(options):
    found = solve(ball(np.zeros(2)), line(0.9), np.array([5.0, -3.0]), **options)
    assert found.converged
    assert np.linalg.norm(found.z) <= 1 + 1e-5 and found.z @ DIRECTION == pytest.approx(0.9)


@pytest.mark.parametrize("cost", [1e-12, 1e-6, 1, 1e6, 1e12])
@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize("start", [0, 1, -1])
def test_other_units_do_not_end_it_early(cost, size, start):
    known = least_squares(cost=cost, size=size)
    found = solve(*known.maps, known.zeros + start * size)
    assert found.converged and found.iterations < 200
    assert known.relative_error(found.z) < 1e-4


@pytest.mark.parametrize("cost", [1e-6, 1, 1e6])
@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
@pytest.mark.parametrize("start", [0, 1])
def test_single_precision_in_other_units(cost, size, start):
    known = least_squares(cost=cost, size=size, dtype=np.float32)
    found = solve(*known.maps, np.full(30, start * size, np.float32))
    assert found.converged and known.relative_error(found.z) < 1e-4


@pytest.mark.parametrize("cost", [1e-8, 1e-10, 1e-12, 1e-14])
def test_a_tiny_dual_is_not_taken_for_zero(cost):
    found = solve(line(1.6), lambda v, step: shrink(v, cost * step), np.zeros(2))
    assert found.converged and found.z == pytest.approx([0, 2], abs=1e-5)


@pytest.mark.parametrize("cost", [1e-6, 1e-9])
@pytest.mark.filterwarnings("error")
def test_rounding_in_a_map_with_large_data_is_not_called_inexact(cost):
    random = np.random.default_rng(0)
    axes, b = np.linalg.qr(random.normal(size=(40, 3)))[0], 100 * random.normal(size=40)

    def fit(cost):
        def prox_g(v, step):
            return b + shrink(v - b, cost * step)

        return solve(lambda v, step: axes @ (axes.T @ v), prox_g, np.zeros(40))

    found = fit(cost)
    assert found.converged and found.z == pytest.approx(fit(1).z, abs=1e-2)


def test_a_hopeless_fixed_step_is_not_converged():
    known = least_squares(cost=1e-9)
    found = solve(*known.maps, known.zeros + 1, adapt=False, memory=0, max_iterations=300)
    assert not found.converged


def test_the_limit_returns_the_best_iterate_with_its_bound():
    known = least_squares(kappa=1e4)
    found = solve(*known.maps, known.zeros, **known.slopes, max_iterations=12)
    assert (found.status, found.converged) == ("max_iterations", False)
    assert found.iterations == len(found.history) == 12
    assert known.error(found.z) <= found.error_bound < found.history[0].error_bound
