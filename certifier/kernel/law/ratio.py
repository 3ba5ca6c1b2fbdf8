"""Rational functions of t = 1/√κ, on which an algorithm's code can run in place of numbers."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from certifier.kernel.inequalities import Array
from certifier.kernel.law.polynomial import Entry, Polynomial
from certifier.support.errors import InputError

MAX_DEGREE = 128
MAX_BITS = 8192


class Ratio:
    """A rational function of t, stored as scale · Π factor^power with polynomial factors.

    A factor is cancelled only against the very same object. `divisors` has each factor that was
    ever divided by: the value is defined where none of them is 0.
    """

    __slots__ = ("divisors", "powers", "scale")

    def __init__(
        self,
        scale: Fraction | float,
        powers: Mapping[Polynomial, int] | None = None,
        divisors: frozenset[Polynomial] = frozenset(),
    ) -> None:
        self.scale, self.divisors = Fraction(scale), divisors
        self.powers = {f: power for f, power in (powers or {}).items() if power and scale}
        bits = sum(f.bits * abs(power) for f, power in self.powers.items())
        bits += max(part.bit_length() for part in self.scale.as_integer_ratio())
        if self.degree > MAX_DEGREE or bits > MAX_BITS:
            raise InputError(
                f"its formulas are beyond the limit (degree {MAX_DEGREE}, {MAX_BITS} bits)"
            )

    @property
    def degree(self) -> int:
        """The degrees of numerator and denominator added up, as a measure of arithmetic's cost."""
        return sum(max(f.degree, 1) * abs(power) for f, power in self.powers.items())

    def __bool__(self) -> bool:
        return bool(self.scale)

    def __mul__(self, other: Any) -> "Ratio":
        other = ratio(other)
        powers = dict(self.powers)
        for factor, power in other.powers.items():
            powers[factor] = powers.get(factor, 0) + power
        return Ratio(self.scale * other.scale, powers, self.divisors | other.divisors)

    def __pow__(self, exponent: int) -> "Ratio":
        powers = {factor: power * exponent for factor, power in self.powers.items()}
        divisors = self.divisors.union(self.powers if exponent < 0 else ())
        return Ratio(self.scale**exponent, powers, divisors)

    def __add__(self, other: Any) -> "Ratio":
        other = ratio(other)
        divisors = self.divisors | other.divisors
        if not (self and other):
            return Ratio((self or other).scale, (self or other).powers, divisors)
        total = _sum(*((term.scale, frozenset(term.powers.items())) for term in (self, other)))
        return Ratio(total.scale, total.powers, divisors)

    def __neg__(self) -> "Ratio":
        return self * -1

    def __sub__(self, other: Any) -> "Ratio":
        return self + -other

    def __rsub__(self, other: Any) -> "Ratio":
        return -self + other

    def __truediv__(self, other: Any) -> "Ratio":
        return self * ratio(other) ** -1

    def __rtruediv__(self, other: Any) -> "Ratio":
        return self**-1 * other

    __radd__, __rmul__ = __add__, __mul__


T = Ratio(1, {Polynomial([0, 1]): 1})


def ratio(value: Any) -> Ratio:
    return value if isinstance(value, Ratio) else Ratio(value)


def unknown_within(radius: Fraction) -> Ratio:
    """Return a Ratio that stands for any one number between −radius and radius."""
    return Ratio(radius, {Polynomial([0], [1]): 1})


def divisors_of(values: Iterable[Any]) -> frozenset[Polynomial]:
    return frozenset().union(*(ratio(value).divisors for value in values))


def cleared(*arrays: Any) -> list[Array]:
    """Multiply all entries of the arrays by one common factor that makes them polynomials.

    The factor is not 0 where the entries are defined. To learn it, pass a 1 among them.
    """
    ratios = [np.frompyfunc(ratio, 1, 1)(np.array(array, dtype=object)) for array in arrays]
    shared = _shared([Ratio(1), *(term for array in ratios for term in array.flat if term)])
    return [np.frompyfunc(lambda term: _over(term, shared), 1, 1)(array) for array in ratios]


@lru_cache(maxsize=4096)
def _sum(*terms: tuple[Fraction, frozenset[tuple[Polynomial, int]]]) -> Ratio:
    """Return the sum of two Ratios, each given as (scale, its pairs of factor and power).

    The cache makes a sum that is formed twice, such as 1 + step, one object and not two, so that it
    can be cancelled as a factor.
    """
    first, second = (Ratio(scale, dict(powers)) for scale, powers in terms)
    shared = _shared([first, second])
    total = _over(first, shared) + _over(second, shared)
    if isinstance(total, int):
        return Ratio(shared.scale * total, shared.powers)
    return Ratio(shared.scale, shared.powers | {total: 1}) if total else Ratio(0)


def _shared(ratios: list[Ratio]) -> Ratio:
    """Return a common divisor of the ratios: each of them divided by it is a polynomial."""
    factors = dict.fromkeys(factor for term in ratios for factor in term.powers)
    powers = {f: min(term.powers.get(f, 0) for term in ratios) for f in factors}
    return Ratio(Fraction(1, math.lcm(*(term.scale.denominator for term in ratios))), powers)


def _over(term: Ratio, shared: Ratio) -> Entry:
    """Return term/shared as a polynomial, multiplied out."""
    rest = term / shared
    product: Entry = int(rest.scale)
    for factor, power in rest.powers.items():
        for _ in range(power):
            product = factor * product
    return product
