"""When an answer is good enough: the test that stops a solve, and the true error that confirms it.

With z the point of the bounds to which y belongs, an iterate passes if, in the maximum norm,

    ‖Ax − z‖ ≤ ε (floor + ‖Ax‖)        ‖Px + q + Aᵀy‖ ≤ ε (floor + max(‖Px‖, ‖q‖, ‖Aᵀy‖))

Its residual is the least ε for which it passes. A floor of 1 would pass any feasible x of a problem
whose gradients are below ε, so the floor is at most the usual size of either side.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from search.tuning.qp.problem import Array
from search.tuning.qp.reference.solution import ReferenceSolution

_LEAST_ERROR = 1e-4  # that the reference solutions can tell
_OTHER_UNITS = 30  # a variable that is this much smaller than x is judged by its own size


@dataclass(frozen=True)
class ProblemScales:
    """The usual size, at the family's solutions, of x, of Ax, of the gradient and of the cost."""

    x: float = 1.0
    primal: float = 1.0
    dual: float = 1.0
    cost: float = 1.0
    small: Sequence[Sequence[float]] = ()  # pairs of such a variable's position and its size

    @classmethod
    def of(cls, solutions: Sequence[ReferenceSolution]) -> "ProblemScales":
        found = []
        for each in solutions:
            qp, x = each.qp, each.x
            gradient = max(norm(qp.P @ x), norm(qp.q))
            found.append((norm(x), norm(qp.A @ x), gradient, _size_of_cost(each)))
        # A controller is often at rest, so the median could be 0.
        usual, largest = np.quantile(found, [0.75, 1], axis=0)
        x, primal, dual, cost = np.maximum(usual, 1e-2 * largest).tolist()
        return cls(x or 1.0, primal or 1.0, dual or 1.0, cost or 1.0, _small(solutions, x, cost))

    @property
    def floor(self) -> float:
        return rounded_down(min(1.0, self.primal, self.dual))

    @cached_property
    def _small_arrays(self) -> tuple[Any, Array]:
        positions, sizes = np.array(self.small).T
        return positions.astype(int), sizes

    def error(self, truth: ReferenceSolution, x: Array) -> float:
        """The relative error in the cost, or in x if that is larger and x is unique."""
        qp = truth.qp
        with np.errstate(all="ignore"):
            step = x - truth.x
            change = step @ (qp.P @ (truth.x + step / 2) + qp.q)
            error = abs(change) / max(_size_of_cost(truth), self.cost)
            if truth.is_determined:
                error = max(error, norm(step) / max(norm(truth.x), self.x))
                if self.small:
                    at, sizes = self._small_arrays
                    error = max(error, norm(step[at] / np.maximum(abs(truth.x[at]), sizes)))
        return float(error) if np.isfinite(x).all() and error < math.inf else math.inf


def _small(
    solutions: Sequence[ReferenceSolution], x: float, cost: float
) -> tuple[tuple[int, float], ...]:
    """A variable that merely rests near 0 is not in small units: its curvature tells them apart."""
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.sqrt(cost / abs(solutions[0].qp.P.diagonal()))  # that doubles the cost
    sizes = np.maximum(np.max([abs(each.x) for each in solutions], axis=0), 0.1 * reach)
    is_small = (sizes > 0) & (_OTHER_UNITS * sizes < x)
    return tuple((int(j), float(sizes[j])) for j in np.flatnonzero(is_small))


def wrong_beyond(tolerance: float) -> float:
    """The error at which an answer is wrong. A residual of ε leaves far more than ε in x."""
    return float(np.clip(0.3 * (tolerance / 1e-3) ** 0.75, 4 * _LEAST_ERROR, 0.3))


def aimed_error(tolerance: float) -> float:
    """What the tuning instances must keep to, which leaves a margin for others."""
    return min(wrong_beyond(tolerance) / 4, max(1.3 * math.sqrt(tolerance), _LEAST_ERROR))


def residual(floor: float, Px: Array, q: Array, Aty: Array, Ax: Array, z: Array) -> Any:
    """Of one iterate, or of one in each row. It is infinite if the iterate is not finite."""
    primal = norm(Ax - z) / (floor + norm(Ax))
    dual = norm(Px + q + Aty) / (floor + np.maximum(np.maximum(norm(Px), norm(q)), norm(Aty)))
    worst = np.maximum(primal, dual)
    return np.where(np.isnan(worst), np.inf, worst)


def norm(vectors: Array) -> Any:
    return abs(vectors).max(axis=-1)


def rounded_down(value: float) -> float:
    """To two digits, so that a tolerance is printed as it is used."""
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{math.floor(value / 10.0**exponent * (1 + 1e-12))}e{exponent}")


def _size_of_cost(solved: ReferenceSolution) -> float:
    x = solved.x
    return float(abs(x @ (solved.qp.P @ x)) / 2 + abs(solved.qp.q @ x))
