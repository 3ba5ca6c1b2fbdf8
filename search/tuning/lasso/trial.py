"""One candidate's two objectives: its iterations on the data, and its certified rate."""

import math
import time
from dataclasses import dataclass

import numpy as np

from lasso_bench import Counts, Instance, Parameters
from lasso_bench.benchmark.counting import THRESHOLD
from search.tuning.lasso.formulations import Formulation


@dataclass(frozen=True)
class Score:
    """`iterations` is None unless every right-hand side converged within the cap."""

    status: str
    rho: float | None = None
    lower_bound: float | None = None
    iterations: float | None = None
    effort: float | None = None  # iterations as a smooth number, for the search to rank by
    seconds: float = 0.0

    def meets(self, max_rho: float | None) -> bool:
        return self.status == "converges" and (self.rho or 0) <= (max_rho or 1)


def score(
    instance: Instance, form: Formulation, parameters: Parameters, bound: float, cap: int
) -> Score:
    start = time.perf_counter()
    result = form.certify(parameters)
    # Where a linear rate is to be had, mere convergence is not enough.
    weaker = result.status == "converges" and result.guarantee != form.guarantee
    counts = instance.count_admm(form.for_solver(parameters, instance.factors), max_iterations=cap)
    effort = float(np.mean([_effort(counts, column) for column in range(len(counts.statuses))]))
    seconds = time.perf_counter() - start
    return Score(
        "unknown" if weaker else result.status, result.rho, bound, counts.mean, effort, seconds
    )


def _effort(counts: Counts, column: int) -> float:
    """Where the error's logarithm crosses the threshold; extrapolated if the cap came first."""
    errors = np.log(np.nan_to_num(counts.curve(column), nan=1e300).clip(1e-300, 1e300))
    steps, goal = len(errors) - 1, math.log(THRESHOLD)
    if counts.statuses[column] != "converged":
        return steps * max(1.0, goal / min(errors[-1], 0.01 * goal))
    return steps and steps - (goal - errors[-1]) / (errors[-2] - errors[-1])
