"""From the trials to the answer: each formulation's best point, and how they are compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from certifier import Certificate
from lasso_bench import Factorization, Instance, Parameters
from search.tuning.lasso.formulations import Formulation, plain_form
from search.tuning.lasso.trial import score
from search.tuning.measurement import TUNED
from search.tuning.stage import TrialRecord, ranked

_WORTH = 1.5  # times the iterations, for a guarantee whose 1 − ρ is ten times as large
_NEAR_TIE = 1.03
_NO_RATE = 1e-8  # the 1 − ρ that stands for mere convergence


@dataclass(frozen=True)
class Choice:
    """Parameters with their proof. A baseline comes from no trial."""

    name: str
    form: Formulation
    parameters: Parameters
    certificate: Certificate | None
    trial: TrialRecord | None = None

    @classmethod
    def of(cls, name: str, form: Formulation, parameters: Parameters) -> "Choice":
        result = form.certify(parameters)
        return cls(name, form, parameters, result.certificate if result.guarantee else None)

    @classmethod
    def tuned(cls, form: Formulation, trial: TrialRecord | None) -> "Choice | None":
        """Proven afresh, so that nothing rests on what a journal says."""
        if trial is None:
            return None
        kind = ", split" if form.problem_class == "split" else form.suffix.replace(" ", ", ", 1)
        choice = cls.of(TUNED + kind, form, Parameters(**trial.parameters))
        is_proven = choice.certificate and choice.certificate.guarantee == form.guarantee
        return replace(choice, trial=trial) if is_proven else None

    @property
    def rho(self) -> float | None:
        return self.certificate.rho if self.certificate else None

    @property
    def price(self) -> float:
        """The iterations, with a surcharge for a weak guarantee."""
        effort = self.trial.cost if self.trial else None
        return float((effort or 0) * _WORTH ** -math.log10(max(1 - (self.rho or 1), _NO_RATE)))

    def settings(self, factors: Factorization) -> dict[str, Any]:
        form = self.form
        return form.for_solver(self.parameters, factors) | {
            "per_coordinate": form.per_coordinate,
            "step": self.parameters.nu1,
            "m": form.unit if form.linear else 0.0,
            "kappa": form.kappa,
            "rho": self.rho,
            "guarantee": form.guarantee,
            "certificate": self.certificate,
        }


def fastest(form: Formulation, trials: Sequence[TrialRecord]) -> TrialRecord | None:
    """Among those with a good enough certificate: the fewest iterations, then the best rate."""
    safe = ranked(trials)
    if not (edge := front(safe)):
        return safe[0] if safe else None
    # A penalty for each coordinate is sought for its guarantee too, so near ties go to the rate.
    most = edge[0].metrics["iterations"] * (_NEAR_TIE if form.per_coordinate else 1)
    return [trial for trial in edge if trial.metrics["iterations"] <= most][-1]


def front(trials: Sequence[TrialRecord]) -> list[TrialRecord]:
    """The converging trials that no other beats in both iterations and rate, fastest first."""
    kept: list[TrialRecord] = []
    for trial in sorted(finished(trials), key=lambda t: (t.metrics["iterations"], t.rho)):
        if not kept or trial.metrics["rho"] < kept[-1].rho:
            kept.append(trial)
    return kept


def finished(
    trials: Sequence[TrialRecord], per_coordinate: bool | None = None
) -> list[TrialRecord]:
    """Those that are proven to converge and were run to their end; if asked, of one formulation."""
    if per_coordinate is not None:
        trials = [trial for trial in trials if trial.study.endswith("coordinate") == per_coordinate]
    return [t for t in trials if t.status == "converges" and t.metrics["iterations"]]


def in_split_class(choice: Choice, instance: Instance) -> Choice | None:
    """The same parameters with the ridge in the shrinkage, if that proves more and is as fast."""
    iterations = choice.trial.metrics["iterations"] if choice.trial else None
    if not instance.factors.l2 or choice.form.per_coordinate or not iterations:
        return None
    if not (form := plain_form(instance.factors, "split")).linear:
        return None
    allowed = _NEAR_TIE * iterations + 2  # its x lags: it is 0 after the first step
    bound = form.lower_bound(choice.parameters)
    found = score(instance, form, choice.parameters, bound, math.ceil(3 * allowed))
    proves_more = found.meets(None) and 1 - (found.rho or 1) > 1.001 * (1 - (choice.rho or 1))
    as_fast = (found.iterations or math.inf) <= allowed
    return Choice.tuned(form, choice.trial) if proves_more and as_fast else None
