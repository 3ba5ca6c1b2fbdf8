"""Certificates against the real iterations, and against solvers that lie."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy

import lasso_bench
from certifier import certify, get_algorithm, preset, verify
from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.finding import solvers
from certifier.kernel.exact import Proof, flaw, is_positive_definite
from certifier.kernel.lure import Plant
from certifier.kernel.ozf import zames_falb
from certifier.kernel.soundness import checked_system
from certifier.witness import rate_on, worst_quadratic
from tests.certifier import iterations

WITHOUT_OPERATOR = [n for n in ALGORITHM_NAMES if n not in ("chambolle-pock", "linearized-admm")]


def random_cases(algorithm, count, seed):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        kappa = 10 ** rng.uniform(0, 2.5)
        yield rng, kappa, iterations.random_parameters(rng, algorithm, kappa)


@pytest.mark.parametrize(("solver", "count"), [("clarabel", 40), ("scs", 2)])
@pytest.mark.parametrize("method", ["auto", "ozf"])
def test_no_rate_is_below_its_lower_bound(solver, count, method):
    for _, kappa, parameters in random_cases("a-admm", count, seed=2):
        result = certify(kappa, **parameters, solver=solver, method=method, order=1)
        assert result.lower_bound <= result.rho
        assert verify(result.certificate).rho == result.rho


@pytest.mark.parametrize(("solver", "count"), [("clarabel", 15), ("scs", 1)])
@pytest.mark.parametrize("method", ["auto", "ozf"])
def test_that_holds_without_the_lower_bound_as_a_start(solver, count, method, monkeypatch):
    algorithm = BUILT_IN["a-admm"]

    def blind(kappa, **parameters):
        return replace(algorithm.witness(kappa, parameters), rate=0.01)

    monkeypatch.setitem(BUILT_IN, "a-admm", replace(algorithm, closed_form_witness=blind))
    for _, kappa, parameters in random_cases("a-admm", count, seed=3):
        tol = 0.1 if solver == "scs" else 1e-4  # SCS takes seconds for a narrow margin
        result = certify(kappa, **parameters, solver=solver, method=method, order=1, tol=tol)
        assert algorithm.witness(kappa, parameters).rate <= result.rho


def test_the_search_starts_over_if_positivity_cannot_be_shown_afterwards(monkeypatch):
    usual = certify(100, **preset("nesterov", 100))
    monkeypatch.setattr(
        "certifier.finding.margin.MarginProgram.made_positive", lambda self, p, solver: p
    )
    again = certify(100, **preset("nesterov", 100))
    assert again.solves > usual.solves
    assert again.rho == pytest.approx(usual.rho, abs=3e-5)


def test_a_lying_solver_certifies_nothing(monkeypatch):
    rng = np.random.default_rng(0)

    def liar(rows, cones):
        return np.append(rng.random(rows.shape[1] - 1), 1.0), rng.random(len(rows))

    monkeypatch.setattr(solvers, "_clarabel", liar)
    monkeypatch.setattr("certifier.finding.margin.holds", lambda values, cones: True)
    result = certify(100, 0.1, 0.3, 1)
    assert (result.rho, result.certificate, result.status) == (None, None, "unknown")


@pytest.mark.parametrize("method", ["auto", "ozf"])
@pytest.mark.parametrize("algorithm", WITHOUT_OPERATOR)
def test_the_error_stays_in_the_envelope(algorithm, method):
    for rng, kappa, parameters in random_cases(algorithm, 3, seed=4):
        result = certify(kappa, algorithm=algorithm, parameters=parameters, method=method, order=2)
        claim = verify(result.certificate)
        for dimension in (1, 3):
            problem = iterations.random_problem(rng, claim.system.slopes, dimension)
            state, errors = iterations.random_state(rng, dimension), []
            while len(errors) < 300 and (not errors or 1e-10 < errors[-1] < 1e6):
                state = iterations.STEPS[algorithm](state, **problem, **parameters)
                errors.append(np.linalg.norm([state[name] for name in claim.system.state_names]))
            # The bound holds from every start, so from every step of this run too.
            scaled = np.log(np.maximum(errors, 1e-300)) - np.arange(len(errors)) * np.log(claim.rho)
            assert (scaled - np.minimum.accumulate(scaled)).max() <= np.log(claim.constant)


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_witnesses_run_at_their_rate(algorithm):
    for rng, kappa, parameters in random_cases(algorithm, 3, seed=5):
        witness = get_algorithm(algorithm).witness(kappa, parameters)
        observed = iterations.observed_rate(algorithm, parameters, witness, rng)
        assert observed == pytest.approx(witness.rate, rel=3e-3)


@pytest.mark.parametrize(
    ("algorithm", "kappa", "parameters"),
    [
        ("a-admm", 1000, {"nu1": 0.05, "nu2": 0.7209, "alpha": 1}),
        ("a-admm", 1000, preset("triple-momentum", 1000)),
        ("a-admm", 10, {"nu1": 0.3, "nu2": 0, "alpha": 3.5}),
        ("fista", 10, {"step": 0.19, "momentum": 0.8}),
    ],
)
def test_divergence_comes_with_a_problem_that_diverges(algorithm, kappa, parameters):
    result = certify(kappa, algorithm=algorithm, parameters=parameters)
    assert result.status == "diverges"
    rng = np.random.default_rng(0)
    observed = iterations.observed_rate(algorithm, parameters, result.witness, rng)
    assert observed == pytest.approx(result.lower_bound, rel=2e-3)
    assert observed > 1


def test_the_closed_form_witness_agrees_with_the_numerical_search():
    algorithm = BUILT_IN["a-admm"]
    for _, kappa, parameters in random_cases("a-admm", 60, seed=6):
        system, witness = (
            algorithm.system(kappa, **parameters),
            algorithm.witness(kappa, parameters),
        )
        assert rate_on(system, witness.functions) == pytest.approx(witness.rate, abs=1e-7)
        assert worst_quadratic(system).rate == pytest.approx(witness.rate, abs=1e-6)


@pytest.mark.parametrize("method", ["lifted", "ozf"])
@pytest.mark.parametrize("algorithm", WITHOUT_OPERATOR)
def test_built_in_systems_pass_the_checks_on_users_systems(algorithm, method):
    for _, kappa, parameters in random_cases(algorithm, 3, seed=7):
        system = BUILT_IN[algorithm].exact_system(kappa, parameters, method)
        assert checked_system(system) == system


@pytest.mark.parametrize("method", ["lifted", "ozf"])
def test_the_lasso_solver_is_the_lure_system(method):
    rng = np.random.default_rng(8)
    F, b, tau = rng.normal(size=(30, 12)), rng.normal(size=(30, 1)), 2.0
    nu1, nu2, alpha = 0.04, 0.35, 1.3
    system = BUILT_IN["a-admm"].exact_system(50, {"nu1": nu1, "nu2": nu2, "alpha": alpha}, method)
    A, B, C, D = (np.array(M, dtype=float) for M in (system.A, system.B, system.C, system.D))
    steps = lasso_bench.admm_steps(lasso_bench.Factorization(F), b, tau, (nu1, nu2, alpha))
    run = [[part[:, 0].copy() for part in step] for step in itertools.islice(steps, 40)]

    def lure_step(xi):
        """Close the loop with LASSO's own subgradients."""
        v, w = {}, np.zeros((2, 12))
        for i, name in enumerate(system.slopes):
            given, step = C[i] @ xi + D[i] @ w, -D[i, i]
            if name == "f":
                v[name] = np.linalg.solve(np.eye(12) + step * F.T @ F, given + step * F.T @ b[:, 0])
            else:
                v[name] = np.sign(given) * np.maximum(abs(given) - step * tau, 0)
            w[i] = (given - v[name]) / step
        return A @ xi + B @ w, v["f"]

    def state(k):
        (_, z, u), (_, z_prev, u_prev) = run[k], run[k - 1]
        known = {"y": z + u, "z": z, "u": u, "z_prev": z_prev, "u_prev": u_prev}
        return np.array([known[name] for name in system.state_names])

    xi = state(1)
    for k in range(2, len(run)):
        xi, x = lure_step(xi)
        np.testing.assert_allclose(xi, state(k), atol=1e-12)
        np.testing.assert_allclose(x, run[k][0], atol=1e-12)
    assert 0 < np.count_nonzero(run[-1][1]) < 12


def test_multipliers_that_only_the_papers_conditions_allow_are_refused():
    plant = Plant.of(BUILT_IN["gradient-descent"].exact_system(10, {"step": 0.1}))
    P = np.eye(2).tolist()
    assert "linear conditions" in flaw(plant, zames_falb(1), Proof(0.9, P, [[2.045, 1.0, 1.0]]))
    assert "linear conditions" not in flaw(plant, zames_falb(1), Proof(0.9, P, [[2.24, 1.0, 1.0]]))


def test_definiteness_against_sympy():
    rng = np.random.default_rng(9)
    verdicts = []
    for _ in range(60):
        n = int(rng.integers(1, 6))
        root = rng.integers(-9, 10, size=(n, n)).astype(object)
        scales = np.array([3 ** int(power) for power in rng.integers(0, 400, size=n)], dtype=object)
        matrix = root @ root.T - int(rng.integers(0, 12)) * np.eye(n, dtype=object)
        verdicts.append(is_positive_definite(matrix * np.outer(scales, scales)))
        assert verdicts[-1] == sympy.Matrix(matrix).is_positive_definite
    assert 10 < sum(verdicts) < 50


def test_definiteness_beyond_floating_point():
    def nearly_singular(gap):
        big = Fraction(gap).denominator
        return np.array([[big, big], [big, big + Fraction(gap).numerator]], dtype=object)

    assert is_positive_definite(nearly_singular(Fraction(1, 10**20)))
    assert not is_positive_definite(nearly_singular(0))
    assert not is_positive_definite(nearly_singular(Fraction(-1, 10**200)))
