"""Score ADMM parameters on LASSO data by two objectives: iterations, and the proven rate."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from lasso_bench import Counts, Instance, Parameters
from lasso_bench.benchmark.counting import THRESHOLD
from search.tuning.lasso.formulation import Formulation

# Errors are clipped to this range, so that their logarithms are finite.
_SMALLEST_ERROR = 1e-300
_LARGEST_ERROR = 1e300
_MIN_PROGRESS = 0.01  # a run that was cut off counts as at least this share of the way


class TrialStatus(StrEnum):
    """How a trial of a LASSO tuning ended. The first three are the certifier's verdicts."""

    CONVERGES = "converges"
    DIVERGES = "diverges"
    UNKNOWN = "unknown"
    PRUNED = "pruned"  # the lower bound on its rate ruled it out, so it was not run
    FAILED = "failed"  # it left no score, as when its worker died


@dataclass(frozen=True)
class Score:
    """The proven rate and the speed of one set of ADMM parameters on LASSO data.

    `iterations` is the mean count, or None unless every right-hand side converged within the limit.
    `effort` is that count as a smooth number, by which the search ranks its trials. The names of
    the fields are keys in the stored journal of trials.
    """

    status: TrialStatus
    rho: float | None = None
    lower_bound: float | None = None
    iterations: float | None = None
    effort: float | None = None
    seconds: float = 0.0

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Score":
        return cls(**{**stored, "status": TrialStatus(stored["status"])})

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "status": self.status.value}

    def is_proven(self, max_rho: float | None = None) -> bool:
        """Return whether convergence is proven, with a rate of at most `max_rho` if given."""
        return self.status is TrialStatus.CONVERGES and (self.rho or 0) <= (max_rho or 1)


def score_parameters(
    instance: Instance,
    formulation: Formulation,
    parameters: Parameters,
    *,
    lower_bound: float,
    max_iterations: int,
) -> Score:
    """Certify the parameters, and count ADMM's iterations with them on each right-hand side."""
    start = time.perf_counter()
    proof = formulation.certify(parameters)
    status = TrialStatus(proof.status)
    if status is TrialStatus.CONVERGES and proof.guarantee != formulation.convergence:
        # Where a linear rate is to be had, mere convergence is not enough.
        status = TrialStatus.UNKNOWN

    arguments = formulation.solver_arguments(parameters, instance.factors)
    counts = instance.count_admm(arguments, max_iterations=max_iterations)
    smooth_counts = [_smooth_count(counts, column) for column in range(len(counts.statuses))]
    return Score(
        status=status,
        rho=proof.rho,
        lower_bound=lower_bound,
        iterations=counts.mean,
        effort=float(np.mean(smooth_counts)),
        seconds=time.perf_counter() - start,
    )


def _smooth_count(counts: Counts, column: int) -> float:
    """Return the fractional iteration at which one right-hand side's error crosses the threshold.

    The error's logarithm is interpolated, or extrapolated if the run ended before the crossing.
    """
    errors = np.nan_to_num(counts.curve(column), nan=_LARGEST_ERROR)
    log_errors = np.log(errors.clip(_SMALLEST_ERROR, _LARGEST_ERROR))
    log_threshold = math.log(THRESHOLD)
    steps = len(log_errors) - 1
    last = log_errors[-1]
    if counts.statuses[column] != "converged":
        reached = min(last, _MIN_PROGRESS * log_threshold)
        return steps * max(1.0, log_threshold / reached)
    if steps == 0:
        return 0
    previous = log_errors[-2]
    return steps - (log_threshold - last) / (previous - last)
