"""The result of the LASSO solver, and the status with which a run ends."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from certifier.support.text import short_repr
from lasso_bench.inputs import Array, Mask
from lasso_bench.solver import messages
from lasso_bench.solver.parameters import Parameters

# Plain strings and no enum: saved tunings hash the types of the values in a result.
Status = Literal["converged", "diverged", "capped"]


def status_of(diverged: bool | np.bool_, running: bool | np.bool_) -> Status:
    """Return the status of a solve that has ended: "capped" if it ran out of iterations."""
    if diverged:
        return "diverged"
    if running:
        return "capped"
    return "converged"


@dataclass
class FinalState:
    """The state in which a LASSO solver stopped, with a column or entry per right-hand side."""

    x: Array
    error_bounds: Array
    running: Mask  # neither converged nor diverged
    iterations: int
    parameters: Parameters


@dataclass(frozen=True, eq=False)
class Solution:
    """The solution of a LASSO problem, with its status and a bound on its error.

    With several right-hand sides, the scalars describe the worst one.
    """

    x: Array  # a vector if b is one; NaN where the iteration diverged
    status: Status
    iterations: int
    error_bound: float  # ‖x − x*‖₂ is at most this, whatever the status
    statuses: tuple[Status, ...]  # one per right-hand side
    parameters: Parameters

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def __str__(self) -> str:
        if self.status == "diverged":
            return messages.describe_divergence(self.iterations)
        return messages.describe_stop(self.iterations, self.error_bound, converged=self.converged)

    def __repr__(self) -> str:
        return short_repr(
            self,
            status=repr(self.status),
            iterations=self.iterations,
            error_bound=repr(self.error_bound),
            x=f"<array of shape {self.x.shape}>",
            parameters=self.parameters._asdict(),
        )
