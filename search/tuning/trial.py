"""One candidate's two objectives: its iterations on the data, and its certified rate."""

import math
import time
from dataclasses import dataclass

import numpy as np

from certifier import Result, certify, lower_bound
from lasso_bench import Counts, Factorization, Instance, Parameters
from lasso_bench.counting import THRESHOLD
from search.cluster.pool import Shared


@dataclass(frozen=True)
class Score:
    """`iterations` is None unless every right-hand side converged within the cap."""

    status: str
    rho: float | None = None
    lower_bound: float | None = None
    iterations: float | None = None
    effort: float | None = None  # iterations as a smooth number, for the search to rank by
    seconds: float = 0.0


def normalised(parameters: Parameters, factors: Factorization) -> dict[str, float]:
    return {**parameters._asdict(), "nu1": parameters.nu1 * factors.m}


def certify_for(parameters: Parameters, factors: Factorization) -> Result:
    return certify(factors.kappa, parameters=normalised(parameters, factors))


def score(task: tuple[Shared[Instance], Parameters, int]) -> Score:
    start = time.perf_counter()
    instance, parameters, cap = task[0].get(), task[1], task[2]
    bound = lower_bound(instance.factors.kappa, normalised(parameters, instance.factors))
    if bound >= 1:
        return Score("pruned", lower_bound=bound, seconds=time.perf_counter() - start)
    result = certify_for(parameters, instance.factors)
    counts = instance.count_admm(parameters, max_iterations=cap)
    effort = float(np.mean([_effort(counts, column) for column in range(len(counts.statuses))]))
    seconds = time.perf_counter() - start
    return Score(result.status, result.rho, bound, counts.mean, effort, seconds)


def _effort(counts: Counts, column: int) -> float:
    """Where the error's logarithm crosses the threshold; extrapolated if the cap came first."""
    errors = np.log(np.nan_to_num(counts.curve(column), nan=1e300).clip(1e-300, 1e300))
    steps, goal = len(errors) - 1, math.log(THRESHOLD)
    if counts.statuses[column] != "converged":
        return steps * max(1.0, goal / min(errors[-1], 0.01 * goal))
    return steps and steps - (goal - errors[-1]) / (errors[-2] - errors[-1])
