"""`prove_law` proves tight rates, and its theorems hold in independent runs of the iterations."""

import json
import math
import pickle
from functools import cache

import numpy as np
import pytest

from certifier import InputError, certify, law_obstacle, lower_bound, prove_law, verify
from tests.certifier import iterations

DEFAULT = {
    "a-admm": ("1/3 - 0.16/sqrt(kappa)", "1"),
    "or-a-admm": ("0.2 - 0.102/sqrt(kappa)", "1.45"),
    "free": ("0", "2"),
}
# The best rates that long searches have found. With α free it is (√κ − 1)/(√κ + 1).
BEST = {
    "a-admm": {2: 0.42375, 10: 0.65398, 100: 0.86549, 1000: 0.95424},
    "or-a-admm": {2: 0.30389, 10: 0.57431, 100: 0.83616, 1000: 0.94449},
    "free": {k: (k**0.5 - 1) / (k**0.5 + 1) for k in (2, 3.3, 77, 1000)},
}
OWN = """
import math
from certifier import LureSystem

def split(kappa, step, alpha):
    move = -0.5 * alpha * step * 2
    return LureSystem(
        A=[[1]], B=[[move, move]], C=[[1], [1]], D=[[-step, 0], [-2 * step, -step]],
        slopes={"f": (1, kappa), "g": (0, math.inf)}, states=["y"],
    )

def branching(kappa, step, alpha):
    return split(kappa, step, alpha if alpha < 2 else 2)
"""


def admm(nu2, alpha, nu1="1/sqrt(kappa)"):
    return {"nu1": nu1, "nu2": nu2, "alpha": alpha}


@cache
def default_law(name):
    return prove_law("a-admm", admm(*DEFAULT[name]), (1, 1000))


def regret(rho, best):
    return (rho - best) / (1 - best)


def assert_holds_in_runs(law, kappas, classes):
    rng = np.random.default_rng(0)
    for kappa in kappas:
        values, rho, cell = law.parameters_at(kappa), law.rho_at(kappa), law.cell_at(kappa)
        f, g = (iterations.Separable(rng, 2, *slopes) for slopes in classes(kappa))
        z, u = rng.normal(size=(2, 2))
        state, errors = {"z": z, "u": u, "z_prev": z, "u_prev": u}, []
        for _ in range(min(law.iterations(kappa, 1e-6), 40) + 1):
            errors.append(math.hypot(*state["z"], *state["u"]))
            state = iterations.a_admm(state, f, g, **values)
        for k in range(law.delay, len(errors)):
            assert errors[k] <= cell.constant * rho ** (k - law.delay) * errors[0]


@pytest.mark.parametrize("name", DEFAULT)
def test_a_default_law_is_proven_tightly_and_far(name):
    law = default_law(name)
    assert law.kappa_range == (1, 1e6)
    assert (law.delay, law.error_name) == (1, "(z, u)")
    assert law.constant(up_to=1000) <= law.constant() < 3
    assert all(0 < regret(law.rho_at(k), best) < 0.015 for k, best in BEST[name].items())
    for kappa in (2.17, 2.6, 5.1, 37, 613):
        own = certify(kappa, parameters=law.parameters_at(kappa), order=1).rho
        assert 0 < regret(law.rho_at(kappa), own) < 0.009
    for kappa in np.geomspace(1, 1e6, 80).clip(1, 1e6):
        assert lower_bound(kappa, law.parameters_at(kappa)) < law.rho_at(kappa) < 1
    assert_holds_in_runs(law, (1, 1.7, 23, 1e6), lambda kappa: [(1, kappa), (0, math.inf)])


def test_a_budget_is_the_least_count_that_the_theorem_gives():
    law = default_law("a-admm")
    count, rho, constant = law.iterations(1000, 1e-4), law.rho_at(1000), law.cell_at(1000).constant
    assert constant * rho ** (count - 1) <= 1e-4 < constant * rho ** (count - 2)
    assert count < 1.15 * math.log(1e-4) / math.log(BEST["a-admm"][1000])
    with pytest.raises(InputError, match="outside the proven range"):
        law.iterations(2e6, 1e-4)


def test_a_proof_survives_pickling_and_its_file(tmp_path):
    law = pickle.loads(pickle.dumps(default_law("free")))
    law.save(tmp_path / "free-law.json")
    assert verify(tmp_path / "free-law.json").certificate == law


@pytest.mark.parametrize(
    ("name", "alpha", "classes"),
    [
        ("split", "2 - 2/(sqrt(kappa) + 2)", lambda kappa: [(1, math.inf), (0, kappa)]),
        ("both", "2", lambda kappa: [(1, kappa), (1, kappa)]),
    ],
)
def test_other_classes(name, alpha, classes):
    law = prove_law(f"a-admm@{name}", admm("0", alpha), (5, 200), extend_to=None)
    assert law.kappa_range == (5, 200)
    for kappa in (5, 31, 200):
        root = kappa**0.5
        known = root / (root + 2) if name == "split" else ((root - 1) / (root + 1)) ** 2
        assert 0 < regret(law.rho_at(kappa), known) < 0.009
    assert_holds_in_runs(law, (5, 31, 200), classes)


def test_triple_momentum():
    formulas = {
        "step": "(2 - 1/sqrt(kappa))/kappa",
        "momentum": "(sqrt(kappa) - 1)**2/(kappa + sqrt(kappa))",
        "lookahead": "(sqrt(kappa) - 1)**2/((2*sqrt(kappa) - 1)*(sqrt(kappa) + 1))",
    }
    law = prove_law("momentum-gradient", formulas, (1, 100), extend_to=None)
    assert law.error_name == "(x)"
    assert all(0 < regret(law.rho_at(k), 1 - k**-0.5) < 0.011 for k in (2, 7, 100))


def test_the_extension_stops_where_the_law_fails():
    law = prove_law("gradient-descent", {"step": "1/(0.51*kappa) - 1/kappa**2 + 1e-5"}, (30, 100))
    assert 100 < law.kappa_range[1] < 4000
    assert lower_bound(4000, law.parameters_at(4000), "gradient-descent") > 1


# At κ = 1 the true rate is 0, where a proof has no margin and must state more.
@pytest.mark.parametrize(("kappa", "most"), [(1, 0.03), (4, 0.009), (9, 0.009)])
def test_one_kappa_is_a_range(kappa, most):
    law = prove_law("gradient-descent", {"step": "2/(1 + kappa)"}, (kappa, kappa), extend_to=None)
    assert 0 < regret(verify(law).certificate.rho_at(kappa), (kappa - 1) / (kappa + 1)) < most


def test_a_users_algorithm_verifies_without_its_file(tmp_path):
    file = tmp_path / "own.py"
    file.write_text(OWN)
    formulas = {"step": "kappa**-0.5", "alpha": 1}
    assert "must not compare" in law_obstacle(f"{file}:branching", formulas, (4, 100))
    law = prove_law(f"{file}:split", formulas, (4, 100), extend_to=None)
    path = tmp_path / "own-law.json"
    law.save(path)
    file.unlink()
    claim = verify(path)
    assert "those matrices alone" in str(claim)
    assert json.loads(path.read_text())["system"]["slopes"][0] == ["f", "1", "kappa"]
    assert 0 < regret(claim.certificate.rho_at(49), 7 / 8) < 0.009


@pytest.mark.parametrize(
    ("formulas", "reason"),
    [
        (admm("0.01*log(kappa)", "1"), "'log(kappa)' is not allowed"),
        (admm("0.1 + 1e-9/(kappa - 12.345)", "1"), "from 4 to 16, a formula may have a pole"),
        (admm("0", "1", nu1="(kappa - 12.345)**2/kappa**2.5"), "a proximal step may be 0"),
        (admm("0.1 - 1/kappa", "1"), "nu2 must be at least 0"),
        (admm("0.5", "1.9"), "does not converge"),
        ({"nu1": "1", "nu2": "0"}, "alpha needs a formula"),
        (admm("0", "1") | {"nu3": "1"}, "unknown parameter 'nu3'"),
    ],
)
def test_an_obstacle_is_named(formulas, reason):
    assert reason in law_obstacle("a-admm", formulas, (1, 1000))
    assert prove_law("a-admm", formulas, (1, 1000)) is None


def test_a_good_law_has_no_obstacle_and_a_bad_range_is_an_error():
    assert law_obstacle("a-admm", admm(*DEFAULT["a-admm"]), (1, 1000)) is None
    with pytest.raises(InputError, match="reversed"):
        prove_law("a-admm", admm("0", "2"), (10, 2))
