"""Formulas typeset as MathML."""

import math

import pytest
import sympy

from search.laws import Formula
from search.report.page.mathml import typeset
from tests.search.report.sample_findings import as_python, parse, words


@pytest.mark.parametrize(
    "text",
    [
        "1/3 - 0.16/sqrt(kappa)",
        "0.27*sqrt(log(kappa))*(2 - alpha)",
        "-2*(kappa + 1)**-0.25 - 0.001*kappa",
        "3/log(kappa + 5.49)**2",
        "(2 - alpha)/(2 + alpha)*kappa**(-1/4)",
        "1 - (1.804 - 1.78/(sqrt(kappa) + 3/4))/sqrt(kappa)",
        "alpha - (kappa + 1)*(alpha - 3)",
        "-(alpha - 1)/(kappa - 0.123456789)",
        "(1 - 1/sqrt(kappa))**2 - kappa**(3/2)",
        "-0.5",
    ],
)
def test_a_typeset_formula_reads_as_the_formula(text):
    formula = Formula(text, ("alpha",))
    shown = as_python(parse(typeset(formula.expr)))
    value = eval(shown, {"kappa": 7.0, "alpha": 1.3, "log": math.log})
    assert value == pytest.approx(formula(7.0, alpha=1.3), rel=1e-12)


def test_a_tiny_constant_has_a_power_of_ten():
    assert words(parse(typeset(sympy.Float(-2.5e-7), "nu2"))) == "ν2=−2.5·10⁻⁷"


@pytest.mark.parametrize("name", ["step_size", "_x", "<b>&", "alphabet"])
def test_a_users_name_is_typeset_whole(name):
    assert words(parse(typeset(sympy.Integer(1), name))) == f"{name}=1"
