"""From the trials to the answer: each form's best point, and which of them to recommend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from certifier import Certificate
from lasso_bench import Instance
from search.tuning.lasso.forms import plain_form
from search.tuning.lasso.trial import Tried, score

_WORTH = 1.5  # times the iterations, for a guarantee whose 1 − ρ is ten times as large
_NEAR_TIE = 1.03
_NO_RATE = 1e-8  # the 1 − ρ that stands for mere convergence


@dataclass(frozen=True)
class Choice:
    trial: Tried
    certificate: Certificate

    @classmethod
    def of(cls, trial: Tried) -> "Choice | None":
        """Proven afresh, so that nothing rests on what a journal says."""
        result = trial.form.certify(trial.parameters)
        proven = result.guarantee == trial.form.guarantee
        return cls(trial, result.certificate) if proven and result.certificate else None


def fastest(trials: Sequence[Tried], max_rho: float | None) -> Tried | None:
    """Among those with a good enough certificate: the fewest iterations, then the best rate."""
    safe = [trial for trial in trials if trial.score.meets(max_rho)]
    if not (edge := front(safe)):
        return min(safe, key=lambda trial: trial.objectives, default=None)
    # A penalty for each coordinate is sought for its guarantee too, so near ties go to the rate.
    most = (edge[0].score.iterations or 0) * (_NEAR_TIE if edge[0].form.per_coordinate else 1)
    return [trial for trial in edge if (trial.score.iterations or 0) <= most][-1]


def front(trials: Sequence[Tried]) -> list[Tried]:
    """The converging trials that no other beats in both iterations and rate, fastest first."""
    kept: list[Tried] = []
    measured = [trial for trial in trials if trial.score.meets(None) and trial.score.iterations]
    for trial in sorted(measured, key=lambda t: (t.score.iterations, t.score.rho)):
        if not kept or trial.objectives[1] < kept[-1].objectives[1]:
            kept.append(trial)
    return kept


def price(trial: Tried) -> float:
    """What forms are compared by: the iterations, with a surcharge for a weak guarantee."""
    effort, rho = trial.objectives
    return float(effort * _WORTH ** -math.log10(max(1 - rho, _NO_RATE)))


def in_split_class(trial: Tried, instance: Instance) -> Tried | None:
    """The same parameters with the ridge in the shrinkage, if that proves more and is as fast."""
    if not instance.factors.l2 or trial.form.per_coordinate or not trial.score.iterations:
        return None
    if not (form := plain_form(instance.factors, "split")).linear:
        return None
    allowed = _NEAR_TIE * trial.score.iterations + 2  # its x lags: it is 0 after the first step
    bound = form.lower_bound(trial.parameters)
    found = score(instance, form, trial.parameters, bound, math.ceil(3 * allowed))
    proves_more = found.meets(None) and 1 - (found.rho or 1) > 1.001 * (1 - trial.objectives[1])
    as_fast = (found.iterations or math.inf) <= allowed
    return Tried(form, {}, trial.parameters, found) if proves_more and as_fast else None
