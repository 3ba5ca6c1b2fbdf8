"""Polynomials in t = 1/√κ > 0 with error bounds, which allow for the rounding of parameters."""

from functools import cached_property

import numpy as np

from certifier.kernel.inequalities import Array


class Polynomial:
    """A quantity that lies within radius(t) of center(t) at every t > 0.

    `center` and `radius` are polynomials in t, as arrays of integer coefficients from the constant
    term up. No coefficient of `radius` is negative.
    """

    def __init__(self, center: Array | list[int], radius: Array | list[int] | None = None) -> None:
        self.center = np.asarray(center, dtype=object)
        self.radius = 0 * self.center if radius is None else np.asarray(radius, dtype=object)

    @property
    def degree(self) -> int:
        return len(self.center) - 1

    @cached_property
    def bits(self) -> int:
        return int(max(abs(self.center) + self.radius)).bit_length()

    def __bool__(self) -> bool:
        return any(self.center) or any(self.radius)

    def __add__(self, other: "Entry") -> "Polynomial":
        if isinstance(other, int):
            return self + Polynomial([other]) if other else self
        short, long = (self, other) if self.degree < other.degree else (other, self)
        center, radius = long.center.copy(), long.radius.copy()
        center[: short.degree + 1] += short.center
        radius[: short.degree + 1] += short.radius
        return Polynomial(center, radius)

    def __mul__(self, other: "Entry") -> "Entry":
        if isinstance(other, int):
            return other and Polynomial(self.center * other, self.radius * abs(other))
        if not isinstance(other, Polynomial):
            return NotImplemented  # an array, which multiplies each of its entries
        center = np.convolve(self.center, other.center)
        radius = 0 * center
        if any(self.radius):
            radius += np.convolve(self.radius, abs(other.center) + other.radius)
        if any(other.radius):
            radius += np.convolve(abs(self.center), other.radius)
        return Polynomial(center, radius)

    def __neg__(self) -> "Polynomial":
        return Polynomial(-self.center, self.radius)

    def __sub__(self, other: "Entry") -> "Polynomial":
        return self + -other

    def __rsub__(self, other: int) -> "Polynomial":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


Entry = Polynomial | int
