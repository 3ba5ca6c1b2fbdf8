"""When an answer is good enough: the test that stops a solve, and the true error that confirms it.

With z the point of the bounds to which y belongs, an iterate passes if, in the maximum norm,

    ‖Ax − z‖ ≤ ε (floor + ‖Ax‖)        ‖Px + q + Aᵀy‖ ≤ ε (floor + max(‖Px‖, ‖q‖, ‖Aᵀy‖))

Its residual is the least ε for which it passes. A floor of 1 would pass any feasible x of a problem
whose gradients are below ε, so the floor is at most the usual size of either side.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from search.tuning.qp.program import Array
from search.tuning.qp.reference import Solved

_LEAST_ERROR = 1e-4  # that the reference solutions can tell


@dataclass(frozen=True)
class Sizes:
    """The usual size, at the family's solutions, of x, of Ax, of the gradient and of the cost."""

    x: float = 1.0
    primal: float = 1.0
    dual: float = 1.0
    cost: float = 1.0

    @classmethod
    def of(cls, solutions: Sequence[Solved]) -> "Sizes":
        found = []
        for each in solutions:
            qp, x = each.qp, each.x
            gradient = max(norm(qp.P @ x), norm(qp.q))
            found.append((norm(x), norm(qp.A @ x), gradient, _size_of_cost(each)))
        # A controller is often at rest, so the median could be 0.
        usual, largest = np.quantile(found, [0.75, 1], axis=0)
        return cls(*(float(max(u, 1e-2 * top) or 1) for u, top in zip(usual, largest, strict=True)))

    @property
    def floor(self) -> float:
        return rounded_down(min(1.0, self.primal, self.dual))

    def error(self, truth: Solved, x: Array) -> float:
        """The relative error in the cost, or in x if that is larger and x is unique."""
        qp = truth.qp
        with np.errstate(all="ignore"):
            step = x - truth.x
            change = step @ (qp.P @ (truth.x + step / 2) + qp.q)
            error = abs(change) / max(_size_of_cost(truth), self.cost)
            if truth.is_determined:
                error = max(error, norm(step) / max(norm(truth.x), self.x))
        return float(error) if np.isfinite(x).all() and error < math.inf else math.inf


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


def _size_of_cost(solved: Solved) -> float:
    x = solved.x
    return float(abs(x @ (solved.qp.P @ x)) / 2 + abs(solved.qp.q @ x))
