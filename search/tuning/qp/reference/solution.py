"""Solve a quadratic program to high accuracy, or prove that it is infeasible or unbounded.

No solver's status is trusted. A solution must pass a check of the optimality conditions, and a
claim that there is no solution needs a certificate that is checked too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from certifier import InputError
from search.tuning.qp.problem import Array, EmptyRow, Qp, find_empty_row
from search.tuning.qp.reference.active_set import active_set_iterates
from search.tuning.qp.reference.infeasibility import (
    has_infeasible_zero_row,
    is_unbounded_direction,
    proves_infeasible,
)
from search.tuning.qp.reference.interior_point import (
    LOOSE_BOUND,
    ClarabelResult,
    solve_with_clarabel,
)
from search.tuning.qp.reference.matrix_analysis import analyse_matrices, ranked_equilibrations
from search.tuning.qp.reference.optimality import kkt_error
from search.tuning.qp.reference.scaled_problem import ScaledQp
from search.tuning.qp.reference.uniqueness import is_only_solution

# The active-set method, run from zero and run from Clarabel's point.
_COLD_START_ITERATIONS = 5
_COLD_START_REGULARISATION = 1e-8
_POLISHING_ITERATIONS = 6
_POLISHING_REGULARISATIONS = (1e-8, 1e-11, 1e-6)

# Clarabel runs once for each guess of the size of x, until a guess is close to the one before.
_MAX_SIZE_GUESSES = 10
_SIZE_FACTOR_RANGE = (1e-6, 1e6)  # from one guess to the next
_SIZE_TOLERANCE = 0.5  # relative


class Obstacle(StrEnum):
    """The reason why a convex quadratic program has no solution."""

    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


_EXPLANATIONS = {
    Obstacle.INFEASIBLE: "no x meets the constraints",
    Obstacle.UNBOUNDED: "the cost falls without end",
}


class NoSolution(InputError):
    """The error for a quadratic program that is proven to be infeasible or unbounded.

    `name` is the name of the instance, and `kind` says which of the two it is. `empty_row` is set
    if the bounds of a single row already make it infeasible.
    """

    def __init__(self, name: str, kind: Obstacle, empty_row: EmptyRow | None = None) -> None:
        explanation = _EXPLANATIONS[kind] if empty_row is None else str(empty_row)
        super().__init__(f"{name}: {kind}: {explanation}")
        self.name = name
        self.kind = kind
        self.empty_row = empty_row

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers return this error. By default, unpickling would pass only the message to __init__.
        return type(self), (self.name, self.kind, self.empty_row), vars(self)


@dataclass(frozen=True, eq=False)
class ReferenceSolution:
    """A quadratic program with its accurate solution x and multipliers y."""

    qp: Qp
    x: Array
    y: Array
    start: tuple[Array, Array] | None = None  # the x and y of OSQP's warm start; None if it is cold
    is_accurate: bool = True  # if not, x and y are only the best that was found
    is_determined: bool = False  # whether x is known to be the only solution

    @property
    def first_iterate(self) -> tuple[Array, Array]:
        """The x and y from which OSQP starts: the warm start, or else zeros."""
        return self.start or (np.zeros_like(self.x), np.zeros_like(self.y))

    def with_matrices_of(self, equal: Qp) -> "ReferenceSolution":
        """Return this solution, sharing the matrix objects P and A of a QP that has equal ones.

        That saves the memory of a copy, such as one that came back from a worker.
        """
        return replace(self, qp=replace(self.qp, P=equal.P, A=equal.A))


def check_convex(qp: Qp) -> None:
    """Raise InputError if a QP's cost matrix has a negative eigenvalue beyond rounding error."""
    if analyse_matrices(qp).convex_P is None:
        raise InputError(f"{qp.name}: not convex: P has a negative eigenvalue")


def solve_accurately(qp: Qp) -> ReferenceSolution:
    """Return a solution of a quadratic program that passes a check of the optimality conditions.

    If no point passes, return the best one found, with `is_accurate` false. Raise NoSolution if the
    problem is proven infeasible or unbounded, and InputError if it is not convex.
    """
    empty_row = find_empty_row(qp)
    if empty_row is not None:
        raise NoSolution(qp.name, Obstacle.INFEASIBLE, empty_row)
    check_convex(qp)

    n = len(qp.q)
    best_point = np.zeros(n + len(qp.l))
    best_error = np.inf
    with np.errstate(all="ignore"):
        for problem, point in _candidates(qp):
            error = kkt_error(problem, point)
            if error < best_error:
                best_error = error
                best_point = point * problem.to_user_units
            if best_error <= 1:
                break
    x, y = best_point[:n], best_point[n:]
    if has_infeasible_zero_row(qp, x):
        raise NoSolution(qp.name, Obstacle.INFEASIBLE)
    return ReferenceSolution(qp, x, y, is_accurate=best_error <= 1)


def is_unique(solution: ReferenceSolution) -> bool:
    """Return whether a reference solution is accurate, and clearly its problem's only solution."""
    if not solution.is_accurate:
        return False
    return is_only_solution(solution.qp, solution.x, solution.y)


def with_uniqueness(solution: ReferenceSolution) -> ReferenceSolution:
    """Return a copy of a reference solution whose `is_determined` says whether x is unique."""
    return replace(solution, is_determined=is_unique(solution))


def _candidates(qp: Qp) -> Iterator[tuple[ScaledQp, Array]]:
    """Yield possible solutions of `qp` with their multipliers, each with its scaled problem.

    Raise NoSolution if a run of Clarabel leads to a valid certificate that there is no solution.
    The cheapest come first.
    """
    for equilibration in ranked_equilibrations(qp):
        problem = ScaledQp(qp, equilibration)
        if qp.P.nnz:  # most steps of a controller have few active rows, and need no Clarabel
            for point in _cold_start_points(problem):
                yield problem, point

        for _ in range(_MAX_SIZE_GUESSES):
            result = solve_with_clarabel(problem)
            if not result.claims_infeasible and not result.claims_unbounded:
                for point in _polished_points(problem, result.point):
                    yield problem, point
                yield problem, result.point

            x, y = problem.split(result.point)
            if proves_infeasible(problem, y):
                raise NoSolution(qp.name, Obstacle.INFEASIBLE)
            if is_unbounded_direction(problem, x):
                if _finds_feasible_point(qp):  # without one, the direction proves nothing
                    raise NoSolution(qp.name, Obstacle.UNBOUNDED)
                return

            rescaled = ScaledQp(qp, equilibration, x_size=_next_size_guess(problem, result))
            if np.allclose(rescaled.x_size, problem.x_size, rtol=_SIZE_TOLERANCE, atol=0):
                break
            problem = rescaled


def _cold_start_points(problem: ScaledQp) -> Iterator[Array]:
    """Yield the iterates of the active-set method, from variables and multipliers of 0."""
    return active_set_iterates(
        problem,
        start=np.zeros(problem.n + len(problem.l)),
        max_iterations=_COLD_START_ITERATIONS,
        regularisation=_COLD_START_REGULARISATION,
    )


def _polished_points(problem: ScaledQp, start: Array) -> Iterator[Array]:
    """Yield the iterates of the active-set method from `start`, for each regularisation in turn."""
    for regularisation in _POLISHING_REGULARISATIONS:
        yield from active_set_iterates(
            problem, start, max_iterations=_POLISHING_ITERATIONS, regularisation=regularisation
        )


def _finds_feasible_point(qp: Qp) -> bool:
    """Return whether `qp` is solved accurately without its linear cost, which shows it feasible.

    Without that term the problem cannot be unbounded.
    """
    return solve_accurately(replace(qp, q=np.zeros(len(qp.q)))).is_accurate


def _next_size_guess(problem: ScaledQp, result: ClarabelResult) -> Array:
    """Return a better guess of the solution's size, to rescale a QP that Clarabel left open."""
    if result.claims_infeasible or result.claims_unbounded:
        # The claim has no valid certificate, so x may be much larger than was guessed. Then the
        # tightened bounds cut it off, or P was too small to be seen.
        factor = np.full(len(result.point), LOOSE_BOUND)
    else:
        x, y = problem.split(result.point)
        factor = problem.equilibration.component_max(np.r_[abs(x), np.zeros(len(y))])
    return problem.x_size * factor.clip(*_SIZE_FACTOR_RANGE)
