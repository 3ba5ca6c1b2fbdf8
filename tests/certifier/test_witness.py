"""The worst quadratic problems that are found run at their stated rates in the real iterations."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.random_points import outcome, random_point
from certifier import certify, get_algorithm, preset
from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.witness import rate_on, worst_quadratic
from tests.certifier import iterations
from tests.certifier.random_cases import random_cases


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


def test_the_closed_form_witness_agrees_with_the_numerical_search_in_every_class():
    rng = np.random.default_rng(1)
    for _ in range(60):
        point = random_point(rng, "a-admm")
        system = point.on_class.exact_system(1, point.parameters)
        witness = point.on_class.witness(1, point.parameters)
        assert rate_on(system, witness.functions) == pytest.approx(witness.rate, abs=1e-7)
        assert worst_quadratic(system).rate == pytest.approx(witness.rate, abs=1e-6)


@pytest.mark.parametrize("name", ["a-admm", "fista", *ALGORITHM_NAMES[-3:]])
def test_witnesses_run_at_their_rate_in_every_class(name):
    rng = np.random.default_rng(2)
    for _ in range(4):
        point = random_point(rng, name)
        witness = point.on_class.witness(1, point.parameters)
        observed = iterations.observed_rate(name, point.parameters, witness, rng)
        assert observed == pytest.approx(witness.rate, rel=3e-3)


def test_no_certificate_is_below_its_witness():
    counts = Counter(outcome(random_point(np.random.default_rng(seed))) for seed in range(200))
    assert counts["BELOW"] == 0
    assert min(counts["linear"], counts["sublinear"], counts["diverges"]) > 15
    assert counts["unknown"] < 10
