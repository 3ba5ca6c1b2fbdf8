"""The result that `solve` returns and passes to a callback, with its status and its history."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np


class Status(str, Enum):  # noqa: UP042 (the exported file also runs on Python 3.10)
    """Why `solve` ended. Each member equals its name in lower case, such as "converged".

    Attributes
    ----------
    CONVERGED
        The tolerance is met.
    MAX_ITERATIONS
        The limit came first. A problem with no solution ends so, or as STALLED.
    STALLED
        Rounding hides any further progress, and the tolerance is not shown to be met.
    STOPPED
        The callback returned True.
    RUNNING
        It has not ended. Only a callback sees this.
    """

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    STALLED = "stalled"
    STOPPED = "stopped"
    RUNNING = "running"

    def __str__(self) -> str:
        return self.value


class Iteration(NamedTuple):
    """The residuals, step size and error bound of one iteration, in a solution's history."""

    norm_primal_residual: float  # |Ax - z|
    norm_dual_residual: float  # of the sum of the subgradients of f and g
    step: float
    error_bound: float | None
    safeguarded: bool  # whether the safeguard took this step in place of a free one


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The result of `solve`. Pass it as `start` to go on from it.

    Attributes
    ----------
    x : array
        What `prox_f` returned, so it meets the constraints in f.
    z : array
        What `prox_g` returned, so it meets the constraints in g, and has its exact zeros.
    dual : array
        The multiplier of Ax = z, which is a subgradient of g at z. It is not scaled by the step.
    status : Status
        Why the solver ended.
    iterations : int
        How often each proximal map was called.
    step : float
        The step to go on with: one over ADMM's penalty.
    history : list of Iteration
        For each iteration `norm_primal_residual`, `norm_dual_residual`, `step`, `error_bound`
        and `safeguarded`, as a named tuple.
    error_bound : float or None
        A proven bound on the distance of z from the solution, whatever the status. It is None
        without m and L, and if they were refuted.
    rate : float or None
        The proven rate. It is None whenever `error_bound` is None.
    refuted : bool
        Whether the iterates have contradicted m and L, or the exactness that the bound needs.
    inexact : bool
        Whether the iterates have shown that a proximal map is inexact, or its function not convex.
    """

    x: np.ndarray
    z: np.ndarray
    dual: np.ndarray
    status: Status
    iterations: int
    step: float
    history: Sequence[Iteration]
    error_bound: float | None
    rate: float | None
    refuted: bool
    inexact: bool

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    def __repr__(self) -> str:
        fields = f"status={self.status.value!r}, iterations={self.iterations}, step={self.step:.3g}"
        if self.error_bound is not None:
            fields += f", error_bound={1.005 * self.error_bound:.3g}"  # so that it is rounded up
        if self.refuted:
            fields += ", refuted=True"
        if self.inexact:
            fields += ", inexact=True"
        return f"Solution({fields})"
