"""Proven rates hold in the real iterations, and no faulty solver or search yields a false one."""

from dataclasses import replace

import numpy as np
import pytest

from certifier import WorkError, certify, preset, prove_law, verify
from certifier.algorithms import BUILT_IN
from certifier.finding import rate, solvers
from certifier.finding.law import prove
from tests.certifier import iterations
from tests.certifier.random_cases import WITHOUT_OPERATOR, random_cases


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


def test_a_fault_in_the_search_proves_nothing(monkeypatch):
    find_rate, find_budget, proven = rate._find_rate, rate.find_budget, prove._proven

    def too_fast(*arguments):
        found, solves = find_rate(*arguments)
        return replace(found, proof=replace(found.proof, rho=0.5)), solves

    monkeypatch.setattr(prove, "_proven", lambda *given: replace(proven(*given), rate="1/2"))
    with pytest.raises(WorkError, match="nothing is claimed"):
        prove_law("gradient-descent", {"step": "1/kappa"}, (4, 5), extend_to=None)
    monkeypatch.setattr(rate, "find_budget", lambda *a: replace(find_budget(*a), iterations=3))
    with pytest.raises(WorkError, match="nothing is claimed"):
        certify(100, 0.1, 0, 1, eps=1e-4)
    monkeypatch.setattr(rate, "_find_rate", too_fast)
    with pytest.raises(WorkError, match="nothing is claimed"):
        certify(100, 0.1, 0, 1)
