"""Find the Pareto front of a LASSO tuning's trials, in iterations against the proven rate."""

from collections.abc import Sequence

from search.tuning.lasso.formulation import Variant
from search.tuning.lasso.scoring import TrialStatus
from search.tuning.stage import TrialRecord, ranked

NEAR_TIE = 1.03  # counts of iterations within this ratio are taken for equal


def converged_trials(trials: Sequence[TrialRecord]) -> list[TrialRecord]:
    """Return the trials that are proven to converge, and did so on the data within their limit."""
    return [
        trial
        for trial in trials
        if trial.status == TrialStatus.CONVERGES and trial.metrics["iterations"]
    ]


def pareto_front(trials: Sequence[TrialRecord]) -> list[TrialRecord]:
    """Return the converged trials that no other beats in both iterations and rate.

    The fastest comes first, and the one with the best rate last.
    """
    fastest_first = sorted(
        converged_trials(trials), key=lambda trial: (trial.metrics["iterations"], trial.rho)
    )
    front: list[TrialRecord] = []
    for trial in fastest_first:
        if not front or trial.metrics["rho"] < front[-1].rho:
            front.append(trial)
    return front


def best_trial(trials: Sequence[TrialRecord], variant: Variant) -> TrialRecord | None:
    """Return the trial with the fewest iterations, of those whose proven rate is acceptable.

    Ties go to the better rate. If no trial converged within its limit, the extrapolated counts
    decide. Returns None if no trial has an acceptable proof.
    """
    acceptable = ranked(trials)
    if not acceptable:
        return None
    front = pareto_front(acceptable)
    if not front:
        return acceptable[0]
    allowed_iterations = front[0].metrics["iterations"]
    if variant is Variant.PER_COORDINATE:
        # This variant is sought for its guarantee too, so near ties also go to the rate.
        allowed_iterations *= NEAR_TIE
    tied = [trial for trial in front if trial.metrics["iterations"] <= allowed_iterations]
    return tied[-1]
