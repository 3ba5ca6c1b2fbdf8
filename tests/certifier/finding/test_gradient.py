"""The gradient of a proven rate, against finite differences and a closed form."""

import pytest

from certifier import certify, rate_gradient


@pytest.mark.parametrize(("nu2", "name"), [(0.6, "nu1"), (0.6, "nu2"), (0.6, "alpha"), (0, "nu2")])
def test_gradient_matches_differences(nu2, name):
    point = {"nu1": 0.2, "nu2": nu2, "alpha": 1.1}
    result = certify(10, **point, tol=1e-6)
    moved = certify(10, **{**point, name: point[name] + 1e-3}, tol=1e-6)
    assert rate_gradient(result)[name] == pytest.approx((moved.rho - result.rho) / 1e-3, rel=0.08)


def test_the_gradient_of_a_rate_with_an_operator():
    """The slowest mode has K = 0 here, and shrinks by 1/(1 + tau)."""
    values = {"tau": 0.1, "sigma": 5, "theta": 1}
    result = certify(10, algorithm="chambolle-pock@split", parameters=values, order=1)
    assert rate_gradient(result)["tau"] == pytest.approx(-1 / 1.1**2, rel=0.02)
