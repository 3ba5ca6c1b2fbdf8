import math

import pytest

from certifier import certify, verify
from search.laws import export, load_laws
from search.space import Family, Fixed, regret
from tests.search.laws.helpers import BEST_KNOWN


@pytest.mark.slow
@pytest.mark.parametrize("family", [*BEST_KNOWN, "free"])
def test_each_law_is_a_theorem_on_its_range_and_beyond(default_folder, family):
    law = load_laws(default_folder)[family]
    theorem = law.theorem
    assert theorem.certificate == f"certificates/{family}-law.json"
    proof = verify(default_folder / theorem.certificate).certificate
    assert proof.formulas == {name: formula.text for name, formula in law.formulas.items()}
    assert (proof.rate, tuple(proof.kappa_range)) == (theorem.rate.text, (1, 1e6))
    assert theorem.kappa_range == (1, 1e6) and law.proven_regret <= 0.015
    for kappa in (1, 1.7, 37.7, 1000, 1000.1, 1e6, *(cell.high for cell in proof.cells)):
        count = proof.iterations(kappa, 1e-4)
        assert count <= theorem.iterations(kappa, 1e-4) <= 1.04 * count + 1
    for kappa, best in BEST_KNOWN.get(family, {}).items():
        assert 0 <= regret(theorem.rate(kappa), best) <= 0.015
    assert "proven for every kappa from 1 to 1e+06" in str(law)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem_class", "assumptions"),
    [
        ("split", "f is m-strongly convex, and g is convex and L-smooth"),
        ("both", "f is m-strongly convex and L-smooth, and g is m-strongly convex and L-smooth"),
    ],
)
def test_a_law_on_another_class_says_so(tmp_path, best_points, fit, problem_class, assumptions):
    rules = {"nu1": Fixed(1, -0.5), "nu2": Fixed(0), "alpha": Fixed(1.5)}
    laws = fit(best_points(Family("a", f"a-admm@{problem_class}", rules), [10, 100]), tmp_path)
    assert laws["a"].theorem.assumptions == assumptions
    assert "L_g/sigma_min(B)^2" in export(laws, "json")
    values = laws["a"].tune(3, 150)
    slopes = {"split": [(3, math.inf), (0, 150)], "both": [(3, 150)] * 2}[problem_class]
    rho = certify(**values, f=slopes[0], g=slopes[1]).rho
    assert 0 <= regret(laws["a"].theorem.rate(50), rho) < 0.02
