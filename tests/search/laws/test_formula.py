import pickle

import numpy as np
import pytest
import sympy

from certifier import InputError
from search.laws import Formula
from search.laws.names import identifier


def test_text_latex_and_values():
    formula = Formula("1/3 - 0.15/sqrt(kappa)")
    assert formula(4) == pytest.approx(1 / 3 - 0.075)
    assert formula([1, 4]) == pytest.approx([1 / 3 - 0.15, 1 / 3 - 0.075])
    assert formula.latex == r"\frac{1}{3} - \frac{0.15}{\sqrt{\kappa}}"
    assert formula.nodes == len(list(sympy.preorder_traversal(sympy.sympify(formula.text))))
    assert pickle.loads(pickle.dumps(formula))(4) == formula(4)
    assert Formula("2")(np.ones(3)).tolist() == [2, 2, 2]


def test_a_swept_parameter_may_have_any_name():
    formula = Formula(f"{identifier('lambda')} * kappa + {identifier('L')}", ("lambda", "L"))
    assert formula(2, **{"lambda": 3, "L": 1}) == 7


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "kappa.real",
        "exp(kappa)",
        "alpha",
        "[kappa]",
        "lambda: 1",
        "'1'",
        "True",
        "1j",
        "sqrt(-1)",
        "1/0",
        "1.0/0.0",
        "1e999",
        "2**kappa",
        "9**9**9**9",
        "(((((((9**9)**9)**9)**9)**9)**9)**9)**9",
        "-" * 1900 + "kappa.x",
        "(" * 900 + "1" + ")" * 900,
        "kappa+" * 900 + "1",
        "1\0",
        "",
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_only_plain_arithmetic_is_read(text):
    with pytest.raises(InputError, match="is not a formula"):
        Formula(text)
