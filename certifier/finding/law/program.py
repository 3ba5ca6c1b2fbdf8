"""One cell's semidefinite program: a proof that is a polynomial in t, imposed at a few points.

Its variables are the target and the ceiling of `kernel.bounds`, the Chebyshev coefficients of
the other unknowns, the margin by which V shrinks, and the geometric mean of target and margin.
With the ceiling at 1, maximising that mean makes the constant small and still leaves the room
that the proof needs between the points.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebpts2, chebvander

from certifier.finding.bound_program import rounded_root
from certifier.finding.law.conic import maximise
from certifier.finding.margin import packed_products
from certifier.finding.solvers import packing
from certifier.kernel.bounds import CEILING, TARGET, count_unknowns, inequalities
from certifier.kernel.inequalities import unroll
from certifier.kernel.law.bernstein import Interval
from certifier.kernel.law.check import Cell, LawSystem, interval_of
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.law.ratio import Ratio, ratio
from certifier.kernel.lure import Matrix
from certifier.support.floats import Floats

_AFFINE_FROM = 1e3  # t changes so little beyond this κ that a proof of degree 1 is tried first
_SMALL, _LARGE = 25, 45  # numbers of unknowns
_KEPT_REGRET = 0.001  # the program is solved for a rate this much better than the stated one
_MARGIN_UNIT = 1e-3
_FIXED_MARGIN = 1e-2  # of the other two inequalities, on top of that
_RESIDUAL = 5e-5
_SPARE = 1.02  # V and then C² are raised by this factor, for room between the points
_MARGIN, _MEAN = -2, -1

# An inequality's rows, the identity of their cones, and how many signs precede the packed form.
_Constraint = tuple[Floats, Floats, int]


def candidates(law: LawSystem, rate: str, low: float, high: float, order: int) -> Iterator[Cell]:
    """Cells that may prove the rate from low to high, the cheapest first. None has been checked."""
    size, interval = count_unknowns(law.inequalities(order)), interval_of(low, high)
    # The degree, and the number of points for each inequality. Only the first has little room.
    efforts = [(1, (4, 4, 2))] if low >= _AFFINE_FROM else []
    efforts.append((2, (5 + 2 * order, 3 + order, 3 + order)))
    if size <= _LARGE:
        efforts.append((4 if size <= _SMALL else 2, (13, 13, 7)))
    if interval[0] >= interval[1]:  # a single κ
        efforts = [(0, (2, 2, 2))]
    for degree, counts in efforts:
        if found := _solve(law, rate, interval, order, degree, counts):
            yield Cell(low, high, order, *found)


def _solve(
    law: LawSystem, rate: str, interval: Interval, order: int, degree: int, counts: tuple[int, ...]
) -> tuple[float, Matrix] | None:
    """The constant, and the unknowns' coefficients."""
    ends = [float(end) for end in interval]

    @cache
    def at(point: float) -> tuple[float, list[_Constraint]]:
        t = float(np.interp(point, [-1, 1], ends))
        rho = float(Formulas(1 / Fraction(t))(rate))
        return rho * (1 - rho), _constraints(law, order, t, rho - _KEPT_REGRET * (1 - rho))

    signs, blocks = [], []
    for index, count in enumerate(counts):
        points, linear = chebpts2(count).round(12), []
        for point in points:
            room, constraints = at(point)
            rows, identity, split = constraints[index]
            series = np.kron(chebvander(point, degree), rows[:, 2:])
            rows = np.hstack([rows[:, :2], series, np.zeros((len(rows), 2))])
            rows[:, _MARGIN] -= _MARGIN_UNIT * room * identity
            rows[:, TARGET] -= (_FIXED_MARGIN if index else 0) * room * identity
            linear.append(rows[:split])
            blocks.append(rows[split:])
        signs += list(np.tensordot(_to_bernstein(points), linear, axes=1))

    unit = np.eye(blocks[0].shape[1])
    blocks.append(np.array([unit[TARGET], math.sqrt(2) * unit[_MEAN], unit[_MARGIN]]))
    signs.append(unit[CEILING] - unit[TARGET])  # a constant below 1 gains little, and costs room

    def is_enough(progress: Any) -> bool:
        mean, room = -progress.cost_primal, min(at(-1)[0], at(1)[0])
        residual = _RESIDUAL * room * min(mean, 1) ** 2
        return bool(progress.gap_abs < 0.02 * mean and progress.res_primal < residual)

    x = maximise(unit[CEILING], np.vstack(signs), blocks, is_enough)
    if x is None or not min(x[[TARGET, CEILING, _MARGIN]]) > 1e-12:
        return None
    x /= x[TARGET] / _SPARE
    powers = _to_powers(degree, ends) @ x[2:_MARGIN].reshape(degree + 1, -1)
    return rounded_root(_SPARE * x[CEILING]), powers.tolist()


def _constraints(law: LawSystem, order: int, t: float, rho: float) -> list[_Constraint]:
    """Each inequality's signs and packed form at one t, with a column for each unknown."""
    matrix = np.array([[_value(ratio(entry), t) for entry in row] for row in law.plant.matrix])
    wanted = inequalities(law.system, unroll(matrix, law.plant.smooth, order), sublinear=False)
    unit, constraints = np.eye(count_unknowns(wanted)), []
    for inequality in wanted:
        numbers, powers, left, right, values = inequality.table
        placing = unit[numbers] * rho ** (2 * powers[:, None])
        signs = np.vstack([unit[inequality.signed], values.T[values.any(axis=0)] @ placing])
        form = packed_products(left @ inequality.basis, right @ inequality.basis) @ placing
        identity = np.concatenate([np.ones(len(signs)), packing(inequality.basis.shape[1])[2] == 1])
        constraints.append((np.vstack([signs, form]), identity, len(signs)))
    return constraints


def _value(entry: Ratio, t: float) -> float:
    """In integers until the last division, since the coefficients can be beyond floats."""
    a, q = t.as_integer_ratio()
    top, bottom = entry.scale.as_integer_ratio()
    for factor, power in entry.powers.items():
        above = sum(c * a**k * q ** (factor.degree - k) for k, c in enumerate(factor.center))
        pair = (above ** abs(power), q ** (factor.degree * abs(power)))
        top, bottom = top * pair[power < 0], bottom * pair[power > 0]
    return top / bottom


def _to_bernstein(points: Floats) -> Floats:
    """From values at the points to Bernstein coefficients, whose signs hold between them too."""
    n, share = len(points) - 1, (points + 1) / 2
    basis = [math.comb(n, k) * share**k * (1 - share) ** (n - k) for k in range(n + 1)]
    return np.linalg.inv(np.transpose(basis))


def _to_powers(degree: int, ends: list[float]) -> Floats:
    """From Chebyshev coefficients on the interval to the coefficients of t^k."""
    matrix = np.eye(degree + 1)
    for k in range(1, degree + 1):
        matrix[: k + 1, k] = Chebyshev.basis(k, ends).convert(kind=Polynomial).coef
    return matrix
