"""Check the rate of parameters that are formulas in κ, on a range of κ; see docs/law-proofs.md.

κ is the condition number, and t = 1/√κ. The algorithm's own definition and the inequalities of
`kernel.bounds` are run on rational functions of t in place of numbers. That gives matrices of
polynomials in t, which must be positive definite on each cell (an interval of κ).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certifier.kernel.bounds import Inequality, count_unknowns, inequalities, sums
from certifier.kernel.exact import over_one_denominator
from certifier.kernel.inequalities import Integers, Window, unroll
from certifier.kernel.law.bernstein import Interval, is_definite_on, is_positive_on
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.law.polynomial import Polynomial
from certifier.kernel.law.ratio import Ratio, T, cleared, divisors_of, ratio, unknown_within
from certifier.kernel.lure import LureSystem, Matrix, Number, Plant
from certifier.support.errors import InputError

ROUNDING = Fraction(1, 10**13)
MAX_WORK = 8 * 10**8
_EDGE_BITS = 10


@dataclass(frozen=True)
class Cell:
    """A proof of the rate ρ(κ) for all κ from low to high.

    It shows error_k ≤ constant · ρ(κ)^(k − order) · error_0 for k ≥ order. Its unknowns are
    polynomials in 1/√κ: `unknowns[j]` has their coefficients of (1/√κ)^j.
    """

    low: float
    high: float
    order: int
    constant: float
    unknowns: Matrix


def interval_of(low: float, high: float) -> Interval:
    """Return an interval with short fractions as ends that contains 1/√κ for low ≤ κ ≤ high."""
    unit = 2 ** (_EDGE_BITS + math.ceil(high).bit_length() // 2)
    below = math.isqrt(math.floor(unit**2 / Fraction(high)))
    above = math.isqrt(math.ceil(unit**2 / Fraction(low)) - 1) + 1
    return Fraction(below, unit), Fraction(above, unit)


class LawSystem:
    """An algorithm under a tuning law (formulas in κ for its parameters), for exact checks.

    Its matrices are rational functions of t = 1/√κ. To allow for rounding, they cover every
    parameter within ROUNDING · (|value| + 1/κ) of its formula's value, unless that is always 0.
    `system(root, **parameters)` gives the algorithm's Lur'e system at √κ = root.
    """

    def __init__(self, system: Callable[..., LureSystem], formulas: Mapping[str, str]) -> None:
        exact = Formulas(T**-1)
        values = {name: _rounded(exact(text)) for name, text in formulas.items()}
        try:
            whole = _in_ratios(system(T**-1, **values))
            self.system = whole.without_unread_states()
            self.plant = _in_units(Plant.of(self.system))
        except ZeroDivisionError:
            raise InputError("the iteration is not defined: a step is always 0") from None
        slopes = [[m, *([] if L == math.inf else [L - m])] for m, L in whole.slopes.values()]
        steps = [-row[i] for i, row in enumerate(whole.D)]
        self._not_negative = [value for row in (*slopes, steps) for value in row]
        rows = *whole.A, *whole.B, *whole.C, *whole.D, *slopes, *self.plant.matrix, values.values()
        self._divisors = divisors_of(value for row in rows for value in row)
        self._size = _size(self.plant.matrix)
        self._inequalities: dict[int, list[Inequality]] = {}

    def flaw(self, rate: str, kappa_range: Sequence[float], cells: Sequence[Cell]) -> str | None:
        """Return why the formula `rate` is not proven on the whole range of κ, or None if it is.

        Each of the `cells` is a proof for one interval of κ, and together they must fill the range.
        """
        low, high = kappa_range
        if not cells or [low, *(c.high for c in cells)] != [*(c.low for c in cells), high]:
            return "its cells do not fill exactly that range"
        if sum(self.work(rate, cell.order) for cell in cells) > MAX_WORK:
            raise InputError("its cells, orders and degrees together are beyond the limit")
        for cell in cells:
            if reason := self.cell_flaw(rate, cell):
                return f"for κ from {cell.low:g} to {cell.high:g}, {reason}"
        return None

    def cell_flaw(self, rate: str, cell: Cell) -> str | None:
        """Return why `cell` fails to prove the formula `rate` on its interval of κ, or None."""
        interval, rho = interval_of(cell.low, cell.high), Formulas(T**-1)(rate)
        if defect := self.defect(interval):
            return defect
        defined = all(_is_not_zero(divisor, interval) for divisor in divisors_of([rho]))
        if not (defined and is_positive(rho, interval) and is_positive(1 - rho, interval)):
            return "the rate is not shown to lie between 0 and 1"
        wanted = self.inequalities(cell.order)
        if {len(row) + 2 for row in cell.unknowns} != {count_unknowns(wanted)}:
            return "the numbers do not fit this algorithm and order"
        given = [[1, Fraction(cell.constant) ** 2]], cell.unknowns
        (constants, powers), _ = over_one_denominator(*given)
        unknowns = np.array([*constants[0], *map(Polynomial, powers.T)], dtype=object)
        above, below = cleared([rho, 1])[0]
        for inequality in wanted:
            with_rate = any(term.power for term in inequality.terms)
            top, bottom = (above * above, below * below) if with_rate else (1, 1)
            form, weights = sums(inequality, unknowns, top, bottom)
            signed = *unknowns[inequality.signed], *weights
            if not all(is_positive_on(entry, interval, or_zero=True) for entry in signed):
                return "the multipliers are negative or break their linear conditions"
            if not is_definite_on(form, interval):
                return f"the Lyapunov function is not shown to {inequality.name}"
        return None

    def defect(self, interval: Interval) -> str | None:
        """Return why an iteration may lack a unique result for some 1/√κ in `interval`, or None."""
        if not all(_is_not_zero(divisor, interval) for divisor in self._divisors):
            return "a formula may have a pole, or a proximal step may be 0"
        if any(any(row[i + 1 :]) for i, row in enumerate(self.system.D)):
            return "the input of a function depends on a later function"
        if not all(is_positive(value, interval, or_zero=True) for value in self._not_negative):
            return "a step may be negative, or slopes may break 0 ≤ m ≤ L"
        return None

    def work(self, rate: str, order: int) -> int:
        """Estimate the cost of checking one cell (the proof for an interval of κ) of this order.

        The cost is counted in products of short integers.
        """
        width = self.plant.states + len(self.plant.smooth) * (order + 1)
        degree, bits = (order + 1) * self._size + _size([Formulas(T**-1)(rate)])
        return int(width**4 * (2 * degree + 10) ** 2 * (1 + bits // 500) ** 2)

    def inequalities(self, order: int) -> list[Inequality]:
        """Return the inequalities of a proof that looks back `order` steps, as polynomials in 1/√κ.

        To clear the denominators, every signal is multiplied by one factor that is not 0.
        """
        if order not in self._inequalities:
            window = unroll(np.array(self.plant.matrix, dtype=object), self.plant.smooth, order)
            signals = window.now, window.following, window.p, window.q, window.states
            now, following, p, q, states = cleared(*signals)
            window = Window(now, following, p, q, list(states))
            self._inequalities[order] = inequalities(self.system, window, sublinear=False)
        return self._inequalities[order]


def _rounded(value: Number) -> Number:
    """Return a parameter's value with an error bound of at least ROUNDING · (|value| + 1/κ).

    The value and the result are rational functions of t = 1/√κ. A value that is always 0 stays
    exactly 0.
    """
    value = ratio(value)
    # As t ≤ 1, a lower power of t is no less than t². The value's own keeps the degrees low.
    floor = T ** min(sum(value.powers.get(t, 0) for t in T.powers), 2)
    return value and value * (1 + unknown_within(ROUNDING)) + floor * unknown_within(ROUNDING)


def _in_ratios(system: LureSystem) -> LureSystem:
    """Return the system with each entry as a `Ratio`, a rational function of t = 1/√κ.

    The uses of a linear operator become unrelated convex functions, which is a larger class.
    """
    matrices = system.A, system.B, system.C, system.D
    A, B, C, D = ([[*map(ratio, row)] for row in matrix] for matrix in matrices)
    slopes = {
        name: (ratio(m), L if L == math.inf else ratio(L)) for name, (m, L) in system.slopes.items()
    }
    return LureSystem(A, B, C, D, slopes, system.states)


def _in_units(plant: Plant) -> Plant:
    """Rescale each function of the iteration so that evaluating it is a proximal step of size 1.

    The plant gives each transformed convex function a point p and a subgradient q there, with
    p = r − d·q for a step size d > 0 and an r that is known before the function is evaluated. The
    result takes d·q as its input, so that p = r − q, and has p as its output. That multiplies the
    function by d, and so keeps it convex. In these units a proof changes little with κ, and
    polynomials of low degree are enough for its unknowns.
    """
    matrix = np.array(plant.matrix, dtype=object)
    for i, smooth in enumerate(plant.smooth, plant.states):
        matrix[i, i] -= int(smooth)
        matrix[:, i] *= Ratio(-1) / matrix[i, i]
    return Plant(matrix.tolist(), (False,) * len(plant.smooth))


def _size(values: Matrix) -> Integers:
    """Return the highest degree and the longest coefficient, in bits, of rational functions.

    Both are measured after multiplying all `values` by a common denominator.
    """
    entries = [Polynomial([0]) + entry for array in cleared(values, [1]) for entry in array.flat]
    return np.max([(entry.degree, entry.bits) for entry in entries], axis=0)


def _is_not_zero(entry: Polynomial, interval: Interval) -> bool:
    return is_positive_on(entry, interval) or is_positive_on(-entry, interval)


def is_positive(value: Number, interval: Interval, or_zero: bool = False) -> bool:
    """Return True only if a rational function of t is positive on the interval (or ≥ 0)."""
    above, below = cleared([value, 1])[0]
    return is_positive_on(above * below, interval, or_zero)
