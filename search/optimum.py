"""One problem's best parameters, in this process: the default study, with no log."""

from collections.abc import Mapping, Sequence

from search.rates.objective import RateStudy, TrialRecord, best_record
from search.space import BestPoint, Problem
from search.studies.worker import run_here

_MAX_STEPS = 60


def find_optimum(problem: Problem, starts: Sequence[Mapping[str, float]] = ()) -> BestPoint:
    """Certify the lower bound's minimiser and `starts`, then take cutting-plane steps."""
    trials = 1 + len(starts) + _MAX_STEPS if problem.family.ranges else 1
    plan = RateStudy(name=problem.key, problem=problem, starts=starts, trials=trials, batch=1)
    records = [TrialRecord.of(problem, trial) for trial in run_here(plan)]
    best = best_record(records)
    bound = best.outcome.lower_bound or 0.0
    return BestPoint(problem, best.parameters, best.outcome.rho, bound, len(records))
