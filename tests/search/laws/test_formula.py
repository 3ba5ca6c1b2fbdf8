import pickle

import numpy as np
import pytest
import sympy

from certifier.support.errors import InputError
from search.laws import Formula, LawSettings
from search.laws.expression import evaluator, in_user_units, to_text
from search.laws.finding.bounds import enclose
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


@pytest.mark.parametrize(
    ("text", "scaled"),
    [("1/sqrt(kappa)", "1/sqrt(L*m)"), ("2/kappa", "2/L"), ("2/(kappa + 1)", "2/(m*(kappa + 1))")],
)
def test_scaling_to_the_users_m(text, scaled):
    assert to_text(in_user_units(Formula(text).expr, -1)) == scaled


@pytest.mark.parametrize(
    "text", ["(kappa - 3)**2", "1/(sqrt(kappa) + 2) - kappa*log(kappa)", "(2 - kappa)**3/kappa"]
)
def test_enclosures_hold_the_values(text):
    expr, edges = Formula(text).expr, np.linspace(1, 9, 8)
    low, high = enclose(expr, {"kappa": (edges[:-1], edges[1:])})
    for share in np.linspace(0, 1, 21):
        values = evaluator(expr)({"kappa": edges[:-1] + share * np.diff(edges)})
        assert (low - 1e-9 <= values).all() and (values <= high + 1e-9).all()


@pytest.mark.parametrize(
    "bad",
    [
        {"regret_target": 0},
        {"regret_target": float("nan")},
        {"effort": "high"},
        {"effort": True},
        {"max_nodes": 7.5},
        {"target_from": 0.5},
        {"time_limit": float("inf")},
    ],
)
def test_bad_settings_name_their_key(bad):
    with pytest.raises(InputError, match=f"laws.{next(iter(bad))} must be"):
        LawSettings(**bad)
