"""Convergence without a rate and iteration budgets: where they are proven, and that they hold."""

import math
from math import inf

import numpy as np
import pytest

from benchmarks.random_points import random_point
from certifier import InputError, certify, preset, rate_gradient, verify
from certifier.algorithms import ALGORITHM_NAMES
from tests.certifier import iterations

CONVEX = {"f": (0, inf), "g": (0, inf)}


def boundary(nu2):
    return 2 * (1 - nu2) ** 2 / (1 - nu2 + 2 * nu2**2)


@pytest.mark.parametrize("nu2", [0, 0.1, 0.2, 0.3])
def test_convex_terms_converge_up_to_the_boundary_and_diverge_beyond(nu2):
    for nu1, share in ((1e-6, 0.98), (1, 0.98), (37.3, 0.1), (1e6, 0.7)):
        result = certify(None, nu1, nu2, share * boundary(nu2), **CONVEX)
        assert (result.rho, result.lower_bound, result.status) == (1, 1, "converges")
        assert verify(result.certificate).guarantee == result.guarantee == "sublinear"
    assert set(rate_gradient(result).values()) == {0}
    assert certify(None, 1, nu2, 2, **CONVEX, order=2).guarantee is None

    beyond = certify(None, 1, nu2, 1.05 * boundary(nu2), **CONVEX, order=1)
    rng = np.random.default_rng(0)
    observed = iterations.observed_rate("a-admm", beyond.parameters, beyond.witness, rng)
    assert beyond.status == "diverges"
    assert observed - 1 == pytest.approx(beyond.lower_bound - 1, rel=0.05)


@pytest.mark.parametrize("alpha", [0.5, 1, 1.9])
def test_the_constant_is_that_of_an_averaged_operator(alpha):
    """An α/2-averaged map has Σ ‖y⁺ − y‖² ≤ α/(2 − α) · ‖y_0 − y*‖²."""
    values = {"step": 1, "alpha": alpha}
    result = certify(algorithm="douglas-rachford", parameters=values, **CONVEX, order=0)
    truth = math.sqrt(alpha / (2 - alpha))
    assert truth <= result.residual_constant <= 1.02 * truth


@pytest.mark.parametrize(
    ("algorithm", "slopes", "inside", "outside"),
    [
        ("gradient-descent", {"f": (0, 4)}, {"step": 0.49}, {"step": 0.51}),
        ("davis-yin", {**CONVEX, "h": (0, 2)}, {"step": 0.5, "alpha": 1.47}, {"alpha": 1.6}),
        ("davis-yin", {**CONVEX, "h": (0, 2)}, {"step": 0.98, "alpha": 1}, {"step": 1.02}),
        (
            "chambolle-pock",
            {**CONVEX, "K": (0, 10)},
            {"tau": 0.098, "sigma": 0.1, "theta": 1},
            {"tau": 0.14},
        ),
        ("linearized-admm", {**CONVEX, "K": (0, 10)}, {"step": 0.0098, "nu1": 1}, {"step": 0.014}),
    ],
)
def test_the_classical_conditions_for_convergence(algorithm, slopes, inside, outside):
    options = {"algorithm": algorithm, "order": 1, **slopes}
    assert certify(parameters=inside, **options).guarantee == "sublinear"
    assert certify(parameters=inside | outside, **options, tol=0.1).status == "diverges"


@pytest.mark.parametrize("algorithm", ["chambolle-pock", "linearized-admm"])
def test_a_least_singular_value_gives_a_linear_rate(algorithm):
    slopes = {"f": (1, 100), "K": (50, 100)}
    values = preset("standard", algorithm=algorithm, **slopes)
    result = certify(algorithm=algorithm, parameters=values, **slopes)
    assert result.lower_bound <= result.rho <= result.lower_bound + 1e-4 < 0.96
    assert "square K with singular values in [50, 100]" in str(verify(result.certificate))


@pytest.mark.parametrize(
    ("nu2", "alpha", "most"),
    [(1 / 3 - 0.16 / 1000**0.5, 1, 236), (0.2 - 0.102 / 1000**0.5, 1.45, inf), (0, 2, 175)],
)
def test_budgets_of_the_three_laws_are_near_the_truth(nu2, alpha, most):
    result = certify(1000, 1000**-0.5, nu2, alpha, eps=1e-4)
    ideal = math.log(1e-4) / math.log(result.lower_bound)
    assert ideal <= verify(result.certificate).iterations <= min(1.2 * ideal, most)


@pytest.mark.parametrize(("kappa", "eps"), [(1, 1e-9), (10, 0.999), (10, 1e-100), (1e8, 1e-4)])
def test_budgets_at_the_limits(kappa, eps):
    result = certify(kappa, kappa**-0.5, 0.1, 1.2, eps=eps)
    ideal = math.log(eps) / math.log(result.lower_bound)
    assert 1 <= verify(result.certificate).iterations <= 1.2 * ideal + 3


def test_numbers_beyond_floating_point_give_no_proof_and_no_traceback():
    assert certify(None, 5e-324, 0.75, 1.2, f=(0, inf), g=(0, 1e-30), order=1).guarantee is None
    with pytest.raises(InputError, match="too far apart"):
        certify(10, algorithm="linearized-admm", parameters={"step": 1, "nu1": 5e-324})


def share_of_the_promise(result, problem, rng):
    """Run the iteration, and return the largest ratio of what it does to the proven bound.

    0 is a solution of every problem here.
    """
    certificate = result.certificate
    bound = certificate.budget.bound if certificate.budget else certificate.proof
    system = certificate.system(bound)
    names = [name for name in system.state_names if not name.endswith("_prev")]
    steps = min(result.iterations or 100, 400)
    run = iterations.trajectory(result.algorithm, result.parameters, problem, rng, names, steps)
    errors = np.linalg.norm(run, axis=1) / np.linalg.norm(run[0])
    if result.guarantee == "sublinear":
        moved = np.linalg.norm(np.diff(run[bound.order :], axis=0)) / np.linalg.norm(run[0])
        return moved / result.residual_constant
    assert steps < result.iterations or errors[-1] <= certificate.budget.eps
    envelope = bound.constant * bound.rho ** np.arange(steps + 1 - bound.order)
    return (errors[bound.order :] / envelope).max()


@pytest.mark.parametrize("name", ALGORITHM_NAMES)
def test_no_budget_or_residual_bound_is_exceeded(name, points=3):
    rng, shares = np.random.default_rng(3), {"linear": [], "sublinear": []}
    while min(map(len, shares.values())) < 3 * points:
        point = random_point(rng, name)
        bound = point.on_class.witness(1, point.parameters).rate
        if (
            bound > 1 + 1e-7
            or len(shares["linear" if bound < 1 - 1e-7 else "sublinear"]) >= 3 * points
        ):
            continue
        options = {"parameters": point.parameters, "order": 1, "tol": 0.01, "eps": 1e-2}
        result = certify(algorithm=point.on_class, **options)
        if result.guarantee:
            problems = [iterations.random_problem(rng, point.slopes, size) for size in (1, 2)]
            problems.append(iterations.witness_problem(result.witness))
            shares[result.guarantee] += [share_of_the_promise(result, p, rng) for p in problems]
    assert 0.1 < max(shares["linear"]) <= 1
    assert 0.1 < max(shares["sublinear"]) <= 1


@pytest.mark.parametrize("algorithm", ["chambolle-pock", "linearized-admm"])
@pytest.mark.parametrize(
    ("slopes", "rows"),
    [
        ({"f": (1, 10), "g": (0, inf), "K": (1, 2)}, 2),
        ({"f": (0, inf), "g": (1, 10), "K": (1, 2)}, 4),
        ({"f": (1, 10), "g": (1, 10), "K": (0, 2)}, 4),
    ],
)
def test_bounds_hold_for_the_operators_that_are_not_square(algorithm, slopes, rows):
    rng, values = np.random.default_rng(4), preset("standard", algorithm=algorithm, **slopes)
    result = certify(algorithm=algorithm, parameters=values, **slopes, order=1, tol=0.1, eps=1e-2)
    assert result.guarantee == "linear"
    for _ in range(3):
        problem = iterations.random_problem(rng, slopes, 3, rows)
        assert share_of_the_promise(result, problem, rng) <= 1
