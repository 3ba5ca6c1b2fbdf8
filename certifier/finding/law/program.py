"""The semidefinite program that proves parameter formulas' rate on a cell (an interval of κ).

The proof's unknowns are polynomials in t = 1/√κ, and its inequalities are imposed at a few points.
The variables are the target and the ceiling of `kernel.bounds` (which stand for 1 and C²), the
Chebyshev coefficients of the other unknowns, the margin by which the Lyapunov function V shrinks,
and the geometric mean of target and margin. With the ceiling at 1, maximising that mean makes the
constant small and still leaves the room that the proof needs between the points.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebpts2, chebvander

from certifier.finding.bound_program import DECREASE, rounded_root
from certifier.finding.law.conic import maximise
from certifier.finding.margin import packed_products
from certifier.finding.solvers import packed_identity
from certifier.kernel.bounds import CEILING, TARGET, count_unknowns, inequalities
from certifier.kernel.inequalities import Array, unroll
from certifier.kernel.law.bernstein import Interval
from certifier.kernel.law.check import Cell, LawSystem, interval_of
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.law.ratio import Ratio, ratio
from certifier.kernel.lure import Matrix
from certifier.support.floats import Floats

_AFFINE_FROM = 1e3  # t changes so little beyond this κ that a proof of degree 1 is tried first
# Numbers of unknowns, up to which a last attempt is made with a higher degree, and at all.
_FEW_UNKNOWNS = 25
_MANY_UNKNOWNS = 45
_KEPT_REGRET = 0.001  # the program is solved for a rate this much better than the stated one
_MARGIN_UNIT = 1e-3
_FIXED_MARGIN = 1e-2  # of the other two inequalities, on top of that
_RESIDUAL = 5e-5  # the primal residual at which the solver stops, relative to the room
_RELATIVE_GAP = 0.02  # and its duality gap
_SPARE = 1.02  # V and then C² are raised by this factor, for room between the points

# The columns of the last two variables, and of the unknowns that follow the target and the ceiling.
_MARGIN = -2
_MEAN = -1
_FIRST_UNKNOWN = CEILING + 1


class _Constraint(NamedTuple):
    """One inequality of a proof at one κ, as rows that are linear in the proof's unknowns.

    The first `linear_rows` must not be negative. The rest are a packed semidefinite matrix.
    """

    rows: Floats
    identity: Array  # the rows' values that give 1 in each cone
    linear_rows: int


class _Attempt(NamedTuple):
    """A proof's degree in 1/√κ, and at how many values of κ each of its inequalities is imposed."""

    degree: int
    points: tuple[int, int, int]


def candidates(law: LawSystem, rate: str, low: float, high: float, order: int) -> Iterator[Cell]:
    """Yield unchecked proofs of the formula `rate` for κ from low to high, the cheapest first."""
    unknown_count = count_unknowns(law.inequalities(order))
    interval = interval_of(low, high)
    least_t, largest_t = interval
    if least_t >= largest_t:  # a single κ
        attempts = [_Attempt(degree=0, points=(2, 2, 2))]
    else:
        attempts = _attempts(low, order, unknown_count)
    for attempt in attempts:
        found = _solve(law, rate, interval, order, attempt)
        if found:
            constant, unknowns = found
            yield Cell(low, high, order, constant, unknowns)


def _attempts(low: float, order: int, unknown_count: int) -> list[_Attempt]:
    """Return the sizes of program to try for an interval that starts at κ = low, cheapest first.

    The first inequality, that the Lyapunov function shrinks, has little slack, and so is imposed at
    the most values of κ.
    """
    attempts = []
    if low >= _AFFINE_FROM:
        attempts.append(_Attempt(degree=1, points=(4, 4, 2)))
    attempts.append(_Attempt(degree=2, points=(5 + 2 * order, 3 + order, 3 + order)))
    if unknown_count <= _MANY_UNKNOWNS:
        degree = 4 if unknown_count <= _FEW_UNKNOWNS else 2
        attempts.append(_Attempt(degree, points=(13, 13, 7)))
    return attempts


def _solve(
    law: LawSystem, rate: str, interval: Interval, order: int, attempt: _Attempt
) -> tuple[float, Matrix] | None:
    """Solve for a proof of the formula `rate` on an interval of t = 1/√κ. Return None on failure.

    The result is the error bound's constant, and the unknowns' coefficients of each power of t.
    """
    ends = [float(end) for end in interval]

    @cache
    def at(point: float) -> tuple[float, list[_Constraint]]:
        """Return ρ(1 − ρ), which scales the margins, and the inequalities at one t = 1/√κ.

        `point` runs from −1 to 1 across the interval of t.
        """
        t = float(np.interp(point, [-1, 1], ends))
        rho = float(Formulas(1 / Fraction(t))(rate))
        return rho * (1 - rho), _constraints(law, order, t, rho - _KEPT_REGRET * (1 - rho))

    signs = []
    blocks = []
    for index, count in enumerate(attempt.points):
        fixed_margin = 0 if index == DECREASE else _FIXED_MARGIN
        points = chebpts2(count).round(12)
        linear = []
        for point in points:
            room, constraints = at(point)
            constraint = constraints[index]
            rows = _in_chebyshev_coefficients(constraint.rows, point, attempt.degree)
            rows[:, _MARGIN] -= _MARGIN_UNIT * room * constraint.identity
            rows[:, TARGET] -= fixed_margin * room * constraint.identity
            linear.append(rows[: constraint.linear_rows])
            blocks.append(rows[constraint.linear_rows :])
        signs += list(np.tensordot(_to_bernstein(points), linear, axes=1))

    unit = np.eye(blocks[0].shape[1])
    # This 2 × 2 matrix is semidefinite only if mean² ≤ target · margin.
    blocks.append(np.array([unit[TARGET], math.sqrt(2) * unit[_MEAN], unit[_MARGIN]]))
    signs.append(unit[CEILING] - unit[TARGET])  # a constant below 1 gains little, and costs room
    least_room = min(room for room, _ in (at(-1), at(1)))

    def is_enough(progress: Any) -> bool:
        mean = -progress.cost_primal
        residual = _RESIDUAL * least_room * min(mean, 1) ** 2
        return bool(progress.gap_abs < _RELATIVE_GAP * mean and progress.res_primal < residual)

    x = maximise(unit[CEILING], np.vstack(signs), blocks, is_enough)
    if x is None or not min(x[[TARGET, CEILING, _MARGIN]]) > 1e-12:
        return None
    x /= x[TARGET] / _SPARE
    chebyshev = x[_FIRST_UNKNOWN:_MARGIN].reshape(attempt.degree + 1, -1)
    powers = _to_powers(attempt.degree, ends) @ chebyshev
    return rounded_root(_SPARE * x[CEILING]), powers.tolist()


def _in_chebyshev_coefficients(rows: Floats, point: float, degree: int) -> Floats:
    """Rewrite constraint rows on the unknowns' values at `point` as rows on their coefficients.

    Each unknown but the first two is a Chebyshev series of this degree. Two zero columns are added,
    for the program's last variables: the margin and the objective.
    """
    target_and_ceiling = rows[:, :_FIRST_UNKNOWN]
    series = np.kron(chebvander(point, degree), rows[:, _FIRST_UNKNOWN:])
    margin_and_mean = np.zeros((len(rows), 2))
    return np.hstack([target_and_ceiling, series, margin_and_mean])


def _constraints(law: LawSystem, order: int, t: float, rho: float) -> list[_Constraint]:
    """Return each inequality of a proof of the rate ρ at t = 1/√κ, with a column per unknown."""
    matrix = np.array([[_value(ratio(entry), t) for entry in row] for row in law.plant.matrix])
    wanted = inequalities(law.system, unroll(matrix, law.plant.smooth, order), sublinear=False)
    unit = np.eye(count_unknowns(wanted))
    constraints = []
    for inequality in wanted:
        numbers, powers, left, right, values = inequality.table
        placing = unit[numbers] * rho ** (2 * powers[:, None])
        signs = np.vstack([unit[inequality.signed], values.T[values.any(axis=0)] @ placing])
        form = packed_products(left @ inequality.basis, right @ inequality.basis) @ placing
        identity = np.concatenate([np.ones(len(signs)), packed_identity(inequality.basis.shape[1])])
        constraints.append(_Constraint(np.vstack([signs, form]), identity, linear_rows=len(signs)))
    return constraints


def _value(entry: Ratio, t: float) -> float:
    """Evaluate a rational function at t.

    The work is in integers until the last division, since the coefficients may not fit in floats.
    """
    a, q = t.as_integer_ratio()
    numerator, denominator = entry.scale.as_integer_ratio()
    for factor, power in entry.powers.items():
        # The factor's value is above/below.
        above = sum(c * a**k * q ** (factor.degree - k) for k, c in enumerate(factor.center))
        below = q**factor.degree
        if power < 0:
            above, below = below, above
        numerator *= above ** abs(power)
        denominator *= below ** abs(power)
    return numerator / denominator


def _to_bernstein(points: Floats) -> Floats:
    """Return the matrix from a polynomial's values at the points to its Bernstein coefficients.

    If those coefficients are not negative, neither is the polynomial between the points.
    """
    n = len(points) - 1
    share = (points + 1) / 2
    basis = [math.comb(n, k) * share**k * (1 - share) ** (n - k) for k in range(n + 1)]
    return np.linalg.inv(np.transpose(basis))


def _to_powers(degree: int, ends: list[float]) -> Floats:
    """Return the matrix from Chebyshev coefficients on an interval to the coefficients of t^k."""
    matrix = np.eye(degree + 1)
    for k in range(1, degree + 1):
        matrix[: k + 1, k] = Chebyshev.basis(k, ends).convert(kind=Polynomial).coef
    return matrix
