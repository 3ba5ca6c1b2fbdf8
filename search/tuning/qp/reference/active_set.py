"""Polish an approximate solution of a quadratic program by guessing its active constraints."""

from collections.abc import Iterator

import numpy as np

from search.tuning.qp.problem import Array
from search.tuning.qp.reference.linear_algebra import solve_with_refinement
from search.tuning.qp.reference.scaled_problem import ScaledQp

_AT_LOWER = -1
_INACTIVE = 0
_AT_UPPER = 1


def active_set_iterates(
    problem: ScaledQp, start: Array, *, max_iterations: int, regularisation: float
) -> Iterator[Array]:
    """Yield the points (x, y) of a primal-dual active-set method, beginning near `start`.

    Each iteration guesses the active rows from the latest point, and solves the KKT system that
    has those rows as equalities, like OSQP's polishing. It stops early when the guess repeats.
    In a yielded point, a multiplier of the wrong sign is set to zero.
    """
    is_inequality = problem.l < problem.u
    point = start
    previous_sides = np.zeros(0)
    for _ in range(max_iterations):
        sides = _guess_active_sides(problem, point)
        if np.array_equal(sides, previous_sides):
            return
        previous_sides = sides
        point = solve_with_refinement(
            problem.kkt_upper,
            diagonal=problem.kkt_diagonal,
            variables=problem.n,
            mask=np.r_[np.ones(problem.n), sides != _INACTIVE],
            right_side=np.r_[-problem.q, problem.bounds_by_sign(sides, if_zero=0)],
            start=start,
            regularisation=regularisation,
        )
        x, y = problem.split(point)
        has_wrong_sign = (y * sides < 0) & is_inequality
        yield np.r_[x, np.where(has_wrong_sign, 0, y)]


def _guess_active_sides(problem: ScaledQp, point: Array) -> Array:
    """Guess which bound of each constraint l ≤ Ax ≤ u is active, from x and its multipliers y.

    Return 1 where Ax + y > u, −1 where Ax + y < l, and else 0. An equality is always active, and
    gets 1.
    """
    x, y = problem.split(point)
    shifted = problem.A @ x + y
    sides = np.full(len(y), _INACTIVE)
    sides[shifted < problem.l] = _AT_LOWER
    sides[shifted > problem.u] = _AT_UPPER
    sides[problem.l == problem.u] = _AT_UPPER
    return sides
