"""Combine the costs of OSQP's settings on several instances into the one number to minimise."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from search.tuning.qp.problem import Array

_WEIGHT_OF_WORST = {"mean": 0.35, "worst": 0.8}  # by the user's objective
_EXPONENT_OF_EXCESS = 0.6  # with which the worst cost counts again once it is above the ceiling
_COST_RANGE = (1e-7, 1e9)  # costs beyond these are alike


@dataclass(frozen=True)
class Score:
    """The number that the search minimises: mean^(1−w) · worst^w, of the costs of some instances.

    The weight w is larger if the `objective` is "worst". `worst` is the geometric mean of the
    highest cost on the user's instances, and the highest with the perturbed instances included. A
    further factor penalises a cost above `ceiling` on a user's instance.

    The mean alone would give up the hard instances, and the worst alone would fit just one. They
    are multiplied, so that halving the mean counts as much however far above it the worst lies.
    """

    objective: str
    weights: Array  # of each instance in the mean
    is_real: NDArray[np.bool_]  # whether an instance is the user's, and not a perturbed one
    ceiling: float  # for the worst cost of a real one: well below that of OSQP's defaults

    def first(self, count: int) -> "Score":
        return replace(self, weights=self.weights[:count], is_real=self.is_real[:count])

    def mean(self, costs: Array) -> float:
        return float(np.average(costs.clip(*_COST_RANGE), weights=self.weights))

    def __call__(self, costs: Array) -> float:
        costs = costs.clip(*_COST_RANGE)
        weight = _WEIGHT_OF_WORST[self.objective]
        worst_real = costs[self.is_real].max()
        worst = math.sqrt(worst_real * costs.max())
        excess = max(1, worst_real / self.ceiling)
        return float(self.mean(costs) ** (1 - weight) * worst**weight * excess**_EXPONENT_OF_EXCESS)
