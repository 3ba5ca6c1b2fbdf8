import numpy as np
import pytest

from search.laws import Formula, LawSettings
from search.laws.evidence import FittedPoint
from search.laws.expression import evaluator
from search.laws.finding.bounds import enclose, stays_in_bounds
from search.laws.fit_domain import FitDomain
from search.space import Fixed


@pytest.mark.parametrize(
    ("text", "is_admitted"),
    [
        ("0.3 - 0.1/sqrt(kappa)", True),
        ("0.3 + 1e-12/(kappa - 17.123)", False),  # a pole that no grid would notice
        ("0.3 + 1e-12/(kappa**2 - 14.2*kappa + 50.41)", False),  # and with no change of sign
        ("0.3 - 0.4/sqrt(kappa)", False),  # negative at κ = 1
        ("0.2*log(kappa)", False),  # above its range, a decade beyond
    ],
)
def test_poles_and_values_out_of_range_are_rejected(admm_family, text, is_admitted):
    points = [FittedPoint(kappa, {}, {}, 0.5, False) for kappa in (1, 10, 100)]
    domain = FitDomain(admm_family("a", Fixed(1)), points, LawSettings())
    assert stays_in_bounds(Formula(text).expr, "nu2", domain) == is_admitted


@pytest.mark.parametrize(
    "text", ["(kappa - 3)**2", "1/(sqrt(kappa) + 2) - kappa*log(kappa)", "(2 - kappa)**3/kappa"]
)
def test_enclosures_hold_the_values(text):
    expr, edges = Formula(text).expr, np.linspace(1, 9, 8)
    low, high = enclose(expr, {"kappa": (edges[:-1], edges[1:])})
    for share in np.linspace(0, 1, 21):
        values = evaluator(expr)({"kappa": edges[:-1] + share * np.diff(edges)})
        assert (low - 1e-9 <= values).all() and (values <= high + 1e-9).all()
