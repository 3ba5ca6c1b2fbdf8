import pytest

from search.laws import Formula
from search.laws.expression import in_user_units, to_text


@pytest.mark.parametrize(
    ("text", "scaled"),
    [("1/sqrt(kappa)", "1/sqrt(L*m)"), ("2/kappa", "2/L"), ("2/(kappa + 1)", "2/(m*(kappa + 1))")],
)
def test_scaling_to_the_users_m(text, scaled):
    assert to_text(in_user_units(Formula(text).expr, -1)) == scaled
