"""Rates for any class of f and of g: reference values, closed forms and presets."""

import math
import pickle
from collections import Counter
from math import inf

import numpy as np
import pytest

from certifier import Algorithm, certify, get_algorithm, preset, rate_gradient, verify
from certifier.algorithms import BUILT_IN, douglas_rachford


@pytest.mark.parametrize(
    ("f", "g", "parameters", "rate"),
    [  # at order 2, from an independent prototype, good to 1e-4
        ((1, inf), (0, 4), (0.5, 0, 1.5), 0.50001),
        ((1, inf), (0, 100), (0.1, 0, 1.8), 0.83637),
        ((1, inf), (0, 100), (0.1004, 0.1397, 1.6311), 0.82797),
        ((1, inf), (0, 1000), (0.0316, 0.0855, 1.7987), 0.93973),
        ((0, 30), (1, inf), (0.2, 0.1, 1.4), 0.77705),
        ((1, 100), (1, 100), (0.1, 0, 2), 0.66942),
    ],
)
def test_reference_rates(f, g, parameters, rate):
    result = certify(None, *parameters, f=f, g=g, order=2)
    assert result.rho == pytest.approx(rate, abs=2e-4)
    assert verify(result.certificate).guarantee == result.guarantee == "linear"


def contraction_factor(mu, beta, theta):
    """Theorem 4.1 of Ryu, Taylor, Bergeling and Giselsson (2020), and which case applies.

    It is for Douglas–Rachford on a mu-strongly monotone and a beta-cocoercive operator. PEPit's
    example of it has a further 1/mu in the last case, which the program of order 0 refutes.
    """
    both, total, squares = mu * beta, mu + beta, mu**2 + beta**2
    for case, a, b in (("a", mu, beta), ("d", beta, mu)):
        if both - a + b < 0 and theta <= 2 * (b + 1) * (a - b - both) / (
            a + both - b - b**2 - 2 * both * b
        ):
            return abs(1 - theta * b / (b + 1)), case
    if both > total and theta <= 2 * (squares + both + total - both**2) / (
        squares + both * total + total - 2 * both**2
    ):
        return abs(1 - theta * (1 + both) / ((mu + 1) * (beta + 1))), "b"
    if theta >= 2 * (both + total) / (2 * both + total):
        return abs(1 - theta), "c"
    rest = 2 - theta
    top = math.prod(rest * a * (b + 1) + theta * b * (1 - a) for a, b in ((mu, beta), (beta, mu)))
    return math.sqrt(rest * top / (4 * both * (2 * both * (1 - theta) + rest * (total + 1)))), "e"


def test_the_closed_forms_of_ryu_taylor_bergeling_and_giselsson():
    rng, cases = np.random.default_rng(0), Counter()
    for _ in range(60):
        mu, beta, theta = *10 ** rng.uniform(-1, 1, size=2), rng.uniform(0.2, 1.98)
        factor, case = contraction_factor(mu, beta, theta)
        cases[case] += 1
        options = {"f": (mu, inf), "g": (0, 1 / beta), "algorithm": "douglas-rachford"}
        options["parameters"] = {"step": 1, "alpha": theta}
        # Order 0 sees one step of operators. Longer windows know that they are subgradients.
        assert factor <= certify(**options, order=0).rho <= factor + 2e-4
        admm = certify(None, 1, 0, theta, f=options["f"], g=options["g"], order=1)
        assert admm.rho <= factor + 2e-4
        assert case == "e" or admm.lower_bound == pytest.approx(factor, abs=1e-12)
    assert set(cases) == set("abcde")


@pytest.mark.parametrize("kappa", [4, 1000])
def test_closed_forms_of_the_named_classes(kappa):
    root = math.sqrt(kappa)
    for name, tuning, truth in (
        ("a-admm@both", "peaceman-rachford", ((root - 1) / (root + 1)) ** 2),
        ("a-admm@split", "admm", root / (root + 1)),
        ("a-admm@split", "balanced", root / (root + 2)),
    ):
        result = certify(kappa, algorithm=name, **preset(tuning, kappa, name))
        assert truth <= result.rho <= truth + 2e-4 * (1 - truth)


def test_alpha_2_does_not_converge_in_the_split_class():
    result = certify(100, 0.1, 0, 2, algorithm="a-admm@split", order=2)
    assert (result.guarantee, result.lower_bound) == (None, 1)


@pytest.mark.parametrize("name", [name for name in BUILT_IN if "@" in name])
def test_each_preset_of_a_named_class_converges(name):
    for tuning in BUILT_IN[name].presets:
        result = certify(10, algorithm=name, parameters=preset(tuning, 10, name), order=2, tol=0.1)
        assert verify(result.certificate).guarantee == "linear"


def test_parameters_and_presets_are_in_the_units_of_the_class():
    usual = certify(100, **preset("nesterov", 100, "a-admm@both"), algorithm="a-admm@both")
    slopes = {"f": (1e-6, 1e-4), "g": (1e-6, 1e-4)}
    result = certify(**preset("nesterov", **slopes), **slopes)
    assert result.parameters["nu1"] == pytest.approx(1e4)
    assert result.rho == pytest.approx(usual.rho, abs=3e-5)
    assert rate_gradient(result)["nu2"] == pytest.approx(rate_gradient(usual)["nu2"], rel=0.1)


def test_a_users_algorithm_takes_a_class_and_keeps_it_when_pickled(tmp_path):
    (tmp_path / "mine.py").write_text("from certifier.algorithms.douglas_rachford import system")
    from_file = get_algorithm(f"{tmp_path}/mine.py:system@split")
    assert (from_file.problem_class, from_file.base_name) == ("split", "mine.py:system")
    own = Algorithm("own", douglas_rachford.ALGORITHM.parameters, douglas_rachford.system)
    for algorithm in (from_file, own.on_class("split")):
        copy = pickle.loads(pickle.dumps(algorithm))
        result = certify(100, algorithm=copy, parameters={"step": 0.1, "alpha": 1.8})
        assert result.rho == pytest.approx(0.83637, abs=2e-4)
        assert verify(result.certificate).system.slopes == {"f": (1, inf), "g": (0, 100)}
