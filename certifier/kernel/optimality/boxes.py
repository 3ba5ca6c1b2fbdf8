"""Polynomials in three variables (t, s, w) with rational coefficients, and their signs on a box.

On a box, a polynomial is a weighted mean of its Bernstein coefficients.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from certifier.kernel.inequalities import Array
from certifier.kernel.law.bernstein import Interval

Box = tuple[Interval, ...]


class Multinomial:
    """A polynomial in three variables (t, s, w), with rational coefficients.

    `numbers[i, j, k] / below` is the coefficient of t^i s^j w^k, and `below` is positive.
    """

    def __init__(self, numbers: Array, below: int = 1) -> None:
        self.numbers, self.below = numbers, below

    @classmethod
    def of(cls, value: "Multinomial | Fraction | int") -> "Multinomial":
        if isinstance(value, Multinomial):
            return value
        return cls(np.full((1, 1, 1), value.numerator, dtype=object), value.denominator)

    def __add__(self, given: "Multinomial | Fraction | int") -> "Multinomial":
        other = Multinomial.of(given)
        below = math.lcm(self.below, other.below)
        total = np.zeros(np.maximum(self.numbers.shape, other.numbers.shape), dtype=object)
        for each in (self, other):
            total[tuple(map(slice, each.numbers.shape))] += each.numbers * (below // each.below)
        return Multinomial(total, below)

    def __mul__(self, given: "Multinomial | Fraction | int") -> "Multinomial":
        few, many = sorted((self, Multinomial.of(given)), key=lambda each: each.numbers.size)
        shape = many.numbers.shape
        product = np.zeros(np.add(few.numbers.shape, shape) - 1, dtype=object)
        for place, number in np.ndenumerate(few.numbers):
            if number:
                part = tuple(slice(at, at + size) for at, size in zip(place, shape, strict=True))
                product[part] += many.numbers * number
        return Multinomial(product, few.below * many.below)

    def __sub__(self, other: "Multinomial | Fraction | int") -> "Multinomial":
        return self + other * -1

    def __rsub__(self, other: Fraction | int) -> "Multinomial":
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__

    def bernstein(self, box: Box) -> Array:
        """Return the polynomial's Bernstein coefficients on the box, times one positive number."""
        numbers = self.numbers
        for interval in box:  # each product moves the first axis to the end
            numbers = np.tensordot(numbers, from_powers(len(numbers) - 1, interval), (0, 0))
        return numbers


def _variable(axis: int) -> Multinomial:
    return Multinomial(np.moveaxis(np.array([[[0, 1]]], dtype=object), 2, axis))


T, S, W = map(_variable, range(3))


@lru_cache(maxsize=4096)
def from_powers(degree: int, interval: Interval) -> Array:
    """Return the matrix that converts a polynomial from powers of x to the Bernstein basis.

    Entry (k, i) is the i-th Bernstein coefficient of x^k, for this degree and interval, times a
    positive integer that all entries share. To get that coefficient, list the interval's upper end
    i times and its lower end degree − i times, and average the product over all choices of k items
    from the list.
    """
    unit = math.lcm(*(end.denominator for end in interval))
    low, high = (int(end * unit) for end in interval)
    common = math.lcm(*(math.comb(degree, k) for k in range(degree + 1)))
    rows = np.zeros((degree + 1, degree + 1), dtype=object)
    for k, i in np.ndindex(rows.shape):
        ways = (math.comb(i, j) * math.comb(degree - i, k - j) for j in range(k + 1))
        total = sum(count * high**j * low ** (k - j) for j, count in enumerate(ways) if count)
        rows[k, i] = total * unit ** (degree - k) * (common // math.comb(degree, k))
    return rows


def halves(box: Box, axis: int) -> tuple[Box, Box]:
    low, high = box[axis]
    lower, upper = (low, (low + high) / 2), ((low + high) / 2, high)
    return (*box[:axis], lower, *box[axis + 1 :]), (*box[:axis], upper, *box[axis + 1 :])
