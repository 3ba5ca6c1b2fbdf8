"""One candidate's two objectives: its iterations on the data, and its certified rate."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from certifier import Result, certify
from lasso_bench import Counts, Factorization, Instance, Parameters
from lasso_bench.counting import THRESHOLD

_DIGITS = 7  # candidates are rounded in the user's units, so what is printed is what was proven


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


def in_users_units(values: Mapping[str, float], factors: Factorization) -> Parameters:
    scaled = values["nu1"] / factors.m, values["nu2"], values["alpha"]
    return Parameters(*(float(f"{value:.{_DIGITS}g}") for value in scaled))


def normalised(parameters: Parameters, factors: Factorization) -> dict[str, float]:
    return {**parameters._asdict(), "nu1": parameters.nu1 * factors.m}


def certify_for(parameters: Parameters, factors: Factorization) -> Result:
    return certify(factors.kappa, parameters=normalised(parameters, factors))


def score(instance: Instance, parameters: Parameters, bound: float, cap: int) -> Score:
    start = time.perf_counter()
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
