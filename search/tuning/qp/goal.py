"""What the user asks for: which count to lower, to what tolerance, and from which starts."""

from dataclasses import dataclass
from typing import Any

from certifier import InputError
from certifier.support.errors import unknown_name
from certifier.support.limits import finite_number, whole_number
from search.tuning.measurement import OBJECTIVES

STARTS = ("cold", "warm")
_WEIGHT_OF_WORST = {"mean": 0.2, "worst": 0.8}


@dataclass(frozen=True)
class Goal:
    objective: str = "mean"
    tolerance: float = 1e-5
    start: str = "cold"
    max_iterations: int = 4000  # OSQP's own limit

    def __post_init__(self) -> None:
        if self.objective not in OBJECTIVES:
            raise unknown_name("objective", self.objective, OBJECTIVES)
        if self.start not in STARTS:
            raise unknown_name("start", self.start, STARTS)
        if not 1e-10 <= finite_number("the tolerance", self.tolerance) <= 0.1:
            raise InputError(f"the tolerance must be from 1e-10 to 0.1, not {self.tolerance:g}")
        limit = whole_number("max_iterations", self.max_iterations, 10, 1_000_000)
        object.__setattr__(self, "max_iterations", limit)

    def score(self, counts: Any) -> float:
        """The mean and the worst count, mostly the one asked for.

        The mean alone would give up the hard instances, and the worst alone would fit just one.
        """
        weight = _WEIGHT_OF_WORST[self.objective]
        return float((1 - weight) * counts.mean() + weight * counts.max())
