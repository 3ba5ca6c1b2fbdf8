"""The polynomials and rational functions of a tuning law's check, against plain fractions."""

import itertools
import operator
import random
from fractions import Fraction

import numpy as np
import pytest

from certifier import InputError
from certifier.kernel.law.bernstein import is_definite_on, is_positive_on
from certifier.kernel.law.check import ROUNDING, _rounded, interval_of
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.law.polynomial import Polynomial
from certifier.kernel.law.ratio import T, cleared, unknown_within

UNIT = Fraction(1, 100), Fraction(1)


def at(coefficients, t):
    return sum(c * t**k for k, c in enumerate(coefficients))


def bounds(entry, t):
    entry = Polynomial([0]) + entry
    return at(entry.center - entry.radius, t), at(entry.center + entry.radius, t)


def test_a_polynomial_encloses_every_result():
    rng = random.Random(0)
    for _ in range(40):
        t, pairs = Fraction(rng.randint(1, 20), 10), []
        for size in (rng.randint(1, 3), rng.randint(1, 3)):
            center = [rng.randint(-9, 9) for _ in range(size)]
            pairs.append(Polynomial(center, [rng.randint(0, 2) for _ in range(size)]))
        pairs.append(rng.randint(-3, 3))
        for a, b in itertools.permutations(pairs, 2):
            for operation in (operator.add, operator.sub, operator.mul):
                low, high = bounds(operation(a, b), t)
                ends = itertools.product(bounds(a, t), bounds(b, t))
                assert all(low <= operation(x, y) <= high for x, y in ends)


@pytest.mark.parametrize("error", [0, Fraction(1, 1000)])
def test_a_ratio_follows_fractions(error):
    rng, t = random.Random(1), Fraction(3, 7)
    for _ in range(30):
        values = [(T, t), (Fraction(-2, 3),) * 2, (2 + unknown_within(error), Fraction(2) - error)]
        for _ in range(6):
            (a, x), (b, y) = rng.choices(values, k=2)
            operation = rng.choice([operator.add, operator.sub, operator.mul, operator.truediv])
            if y:
                values.append((operation(a, b), operation(x, y)))
        for value, expected in values:
            above, below = cleared([value, 1])[0]
            (low, high), products = bounds(above, t), [expected * x for x in bounds(below, t)]
            assert low <= max(products) and min(products) <= high
            assert error or low == high == products[0]


def test_a_cancelled_divisor_is_remembered():
    divisor = 2 * T - 1
    assert not (divisor / divisor).powers
    assert (divisor / divisor).divisors == (0 / divisor + 1).divisors == set(divisor.powers)


@pytest.mark.parametrize(("lift", "holds"), [(-1, False), (0, False), (10**9, True)])
def test_a_dip_between_any_samples_is_seen(lift, holds):
    root = Polynomial([-314159, 10**6])
    assert is_positive_on(root * root + lift, UNIT) == holds
    turning = np.array([[1, root], [root, 2 * root * root + lift]], dtype=object)
    assert is_definite_on(turning, UNIT) == holds


def test_zero_at_an_end_is_not_positive():
    assert is_positive_on(Polynomial([1, -1]), UNIT, or_zero=True)
    assert not is_positive_on(Polynomial([1, -1]), UNIT)


@pytest.mark.parametrize(("radius", "holds"), [(0, True), (2, False)])
def test_a_radius_off_the_diagonal_counts(radius, holds):
    entry = Polynomial([0, -9], [radius, 0])
    assert is_definite_on(np.array([[10, entry], [entry, 10]], dtype=object), UNIT) == holds


@pytest.mark.parametrize("text", ["-1000*sqrt(kappa)", "1e-6", "1e-6/kappa**2", "1 - 1/kappa"])
def test_a_parameter_gets_the_whole_stated_box(text):
    above, below = cleared([_rounded(Formulas(T**-1)(text)), 1])[0]
    for t in (Fraction(1, 1000), Fraction(1, 2), Fraction(1)):
        value, (low, high) = Formulas(1 / t)(text), bounds(above, t)
        radius, divisor = ROUNDING * (abs(value) + t**2), bounds(below, t)[0]
        assert low / divisor <= value - radius and value + radius <= high / divisor


@pytest.mark.parametrize("kappa", [1, 1 + 2**-52, 2, 4 - 2**-50, 4, 4 + 2**-50, 999.9, 1e10])
def test_an_interval_holds_its_range(kappa):
    low, high = interval_of(kappa, kappa)
    assert 0 < low**2 <= 1 / Fraction(kappa) <= high**2 <= 1
    assert high < 1.003 * low


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/3 - 0.16/sqrt(kappa)", Fraction(1, 3) - Fraction(4, 75)),
        ("0.1000000000000000000001", Fraction(10**21 + 1, 10**22)),
        (" -kappa**-0.5 + 2.5e-1*kappa**(3/2)", Fraction(-1, 3) + Fraction(27, 4)),
        ("(sqrt(kappa) - 1)**-2", Fraction(1, 4)),
    ],
)
def test_a_formula_is_exact(text, value):
    assert Formulas(Fraction(3))(text) == value
    above, below = cleared([Formulas(T**-1)(text), 1])[0]
    assert bounds(above, Fraction(1, 3))[0] == value * bounds(below, Fraction(1, 3))[0]


@pytest.mark.parametrize(
    "text",
    [
        *["log(kappa)", "sqrt(2)", "sqrt(kappa + 1)", "2**0.5", "kappa**0.25", "2**kappa", "x"],
        *["__import__('os')", "True", "1j", "0x10", "'1'", "1 +", "", "1\n", "1/(kappa - kappa)"],
        *["1e999", "9**99", "((9**16)**16)**16", "((1 + kappa)**16)**16", "-" * 999 + "1"],
        "1" + "+1" * 500,
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="is not a usable formula"):
        Formulas(T**-1)(text)
