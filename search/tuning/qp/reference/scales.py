"""Find the typical magnitudes in a set of similar QPs, and measure errors relative to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from search.tuning.qp.problem import Array
from search.tuning.qp.reference.residuals import max_norm, rounded_down
from search.tuning.qp.reference.solution import ReferenceSolution

_SMALL_UNITS_RATIO = 30  # a variable that is this much smaller than x is judged by its own size


@dataclass(frozen=True)
class ProblemScales:
    """The typical magnitudes at the solutions of a set of QPs. The fields are keys of tune.json.

    `x`, `primal`, `dual` and `cost` are those of the solution x, of the constraints' values Ax, of
    the gradient and of the objective. `small` has a pair (index, size) for each variable that is in
    much smaller units than the rest of x.
    """

    x: float = 1.0
    primal: float = 1.0
    dual: float = 1.0
    cost: float = 1.0
    small: Sequence[Sequence[float]] = ()

    @classmethod
    def of(cls, solutions: Sequence[ReferenceSolution]) -> "ProblemScales":
        magnitudes = [_magnitudes(solution) for solution in solutions]
        # A controller is often at rest, so the median could be 0.
        usual, largest = np.quantile(magnitudes, [0.75, 1], axis=0)
        x, primal, dual, cost = np.maximum(usual, 1e-2 * largest).tolist()
        return cls(
            x=x or 1.0,
            primal=primal or 1.0,
            dual=dual or 1.0,
            cost=cost or 1.0,
            small=_variables_in_small_units(solutions, x, cost),
        )

    @property
    def floor(self) -> float:
        """The ratio of the absolute tolerance to the relative one in the solver's stopping test."""
        return rounded_down(min(1.0, self.primal, self.dual))

    def error(self, reference: ReferenceSolution, x: Array) -> float:
        """Return an answer x's relative error: in the objective, or in x itself if that is larger.

        The error in x counts only where the solution is unique.
        """
        qp = reference.qp
        with np.errstate(all="ignore"):
            step = x - reference.x
            cost_change = step @ (qp.P @ (reference.x + step / 2) + qp.q)
            error = abs(cost_change) / max(_size_of_cost(reference), self.cost)
            if reference.is_determined:
                error = max(error, max_norm(step) / max(max_norm(reference.x), self.x))
            if reference.is_determined and self.small:
                positions, sizes = self._small_as_arrays
                own_sizes = np.maximum(abs(reference.x[positions]), sizes)
                error = max(error, max_norm(step[positions] / own_sizes))
        if np.isfinite(x).all() and error < math.inf:
            return float(error)
        return math.inf

    @cached_property
    def _small_as_arrays(self) -> tuple[Any, Array]:
        positions, sizes = np.array(self.small).T
        return positions.astype(int), sizes


def _magnitudes(solution: ReferenceSolution) -> tuple[float, float, float, float]:
    """Return the sizes of a QP's solution x, its constraints' values Ax, gradient and cost."""
    qp = solution.qp
    gradient = max(max_norm(qp.P @ solution.x), max_norm(qp.q))
    return max_norm(solution.x), max_norm(qp.A @ solution.x), gradient, _size_of_cost(solution)


def _variables_in_small_units(
    solutions: Sequence[ReferenceSolution], x: float, cost: float
) -> tuple[tuple[int, float], ...]:
    """Return the index and the size of each variable that is in much smaller units than the rest.

    `x` and `cost` are the typical sizes of a solution and of its objective. A variable that merely
    rests near 0 does not count: its values are small too, but the cost has no high curvature in it.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        step_that_doubles_cost = np.sqrt(cost / abs(solutions[0].qp.P.diagonal()))
    largest_values = np.max([abs(solution.x) for solution in solutions], axis=0)
    sizes = np.maximum(largest_values, 0.1 * step_that_doubles_cost)
    is_small = (sizes > 0) & (_SMALL_UNITS_RATIO * sizes < x)
    return tuple((int(j), float(sizes[j])) for j in np.flatnonzero(is_small))


def _size_of_cost(solution: ReferenceSolution) -> float:
    x = solution.x
    return float(abs(x @ (solution.qp.P @ x)) / 2 + abs(solution.qp.q @ x))
