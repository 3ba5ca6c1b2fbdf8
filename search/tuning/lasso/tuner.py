"""Run a LASSO tuning: search for ADMM parameters, and compare them with the usual ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lasso_bench import Factorization, Parameters
from search.tuning.acceptance import AcceptanceRule
from search.tuning.driver import CommonOptions, Job, Tuner
from search.tuning.lasso.candidates import Candidate, baseline_candidates, best_candidate
from search.tuning.lasso.comparison import ON_ORIGINAL_TARGETS, Comparison
from search.tuning.lasso.findings import FrontPoint, Method
from search.tuning.lasso.formulation import Formulation, Variant
from search.tuning.lasso.pareto import pareto_front
from search.tuning.lasso.report.summary import LEGEND
from search.tuning.lasso.result import Tuning
from search.tuning.lasso.search import Search
from search.tuning.lasso.stages import trials_of
from search.tuning.lasso.targets import TargetSplit
from search.tuning.measurement import Measurement
from search.tuning.stage import TrialRecord
from search.tuning.storage import CERTIFICATE, RECOMMENDED
from search.workspace.progress import say

DEFAULT_TRIALS = 240
MAX_ITERATIONS = 20_000
_MIN_ITERATION_LIMIT = 2_000
# Work is counted in entries of F.
_WORK_PER_RUN = 2e10
_WORK_PER_COLUMN = 100  # what the vector operations of an iteration add

_CANDIDATE_LABELS = {
    Variant.ONE_PENALTY: "the tuned parameters",
    Variant.PER_COORDINATE: "the tuned parameters per coordinate",
    Variant.SPLIT: "the tuned parameters in the split class",
}


@dataclass(kw_only=True)
class LassoTuner(Tuner[list[Candidate], Tuning]):
    """Tunes ADMM on one LASSO matrix, in each of the given formulations."""

    legend = LEGEND
    default_trials = DEFAULT_TRIALS
    options: CommonOptions
    config: Mapping[str, Any]
    targets: TargetSplit
    formulations: Sequence[Formulation]
    max_rho: float | None
    is_standardized: bool
    column_names: Sequence[str] | None
    data_notes: Sequence[str]  # shown, and kept in the result
    advice: Sequence[str]  # only shown

    def __post_init__(self) -> None:
        self.factors = self.targets.tuning.factors
        self.tau = self.targets.tuning.tau
        self.max_iterations = _iteration_limit(self.factors)
        rows, columns = self.factors.F.shape
        self.title = f"tune {rows} × {columns}; τ = {self.tau:g}"
        self.notes = [*self.data_notes, *self.advice]
        self.kappa = self.factors.kappa if self.factors.m else None
        self.shared_bytes = 2 * (self.factors.F.nbytes + 2 * self.factors.gram.nbytes)

    def search(self, job: Job) -> list[Candidate]:
        search = Search(
            self.targets.tuning,
            job,
            seed=self.options.seed,
            max_rho=self.max_rho,
            max_iterations=self.max_iterations,
        )
        return search.run(self.formulations, self.options.trials)

    def assess(self, best: list[Candidate], job: Job) -> Tuning:
        job.session.release_workers()
        say("Measuring each method on the held-out right-hand sides")
        factors = self.factors
        baselines = baseline_candidates(factors)
        measurements = Comparison(self.targets, self.max_iterations).measurements(best, baselines)

        tuned = best_candidate(best)
        plain_admm = baselines[0]
        rule = self._rule(tuned, plain_admm)
        chosen = tuned if rule.choice(measurements) == tuned.name else plain_admm
        recommended = chosen.to_dict(factors)
        recommended["iterations"] = measurements[chosen.name].mean

        # The result's own `parameters`, `rho` and `certificate` are those of the first formulation.
        first = best[0]
        first_fields = first.to_dict(factors)
        certificates = {CERTIFICATE: first_fields["certificate"]}
        if chosen is not first:
            certificates[RECOMMENDED] = recommended["certificate"]

        rows, columns = factors.F.shape
        return Tuning(
            parameters=first.parameters._replace(nu1=first_fields["nu1"]),
            rho=first_fields["rho"],
            certificate=first_fields["certificate"],
            m=factors.m,
            L=factors.L,
            kappa=factors.kappa,
            tau=self.tau,
            l2=factors.l2,
            standardized=self.is_standardized,
            max_rho=self.max_rho,
            methods=[_method(name, measured) for name, measured in measurements.items()],
            front=_front(trials_of(first.formulation.variant, job.history)),
            sides=self.targets.description,
            resampled=self.targets.is_resampled,
            max_iterations=self.max_iterations,
            out=job.out,
            recommended=recommended,
            rows=rows,
            columns=columns,
            names=self.column_names,
            notes=self.data_notes,
            description=self._description(),
            scope=f"Iterations to a relative error of 1e-4, {self.targets.description}",
            split=self.targets.positions,
            measurements=measurements,
            rule=rule,
            certificates=certificates,
        )

    def derived_parameters(self, measured: Measurement) -> dict[str, float]:
        if measured.trial and isinstance(measured.parameters["nu1"], list):  # one per coordinate
            return {"step": measured.trial.parameters["nu1"]}
        return {}

    def _rule(self, tuned: Candidate, plain_admm: Candidate) -> AcceptanceRule:
        """Return the rule of acceptance: plain ADMM may win only if its proven rate is as good."""
        return AcceptanceRule(
            baseline=plain_admm.name,
            baseline_label="plain ADMM",
            limit=self.max_iterations,
            candidate=tuned.name,
            candidate_label=_CANDIDATE_LABELS[tuned.formulation.variant],
            baseline_may_win=(plain_admm.rho or math.inf) <= (tuned.rho or 0),
            groups=self.targets.groups,
            unit_label="distinct target",
        )

    def _description(self) -> str:
        factors = self.factors
        rows, columns = factors.F.shape
        data = "the standardized data" if self.is_standardized else "the data as given"
        return (
            f"{rows:,} rows and {columns:,} columns: m = {factors.m:.6g}, L = {factors.L:.6g}, "
            f"κ = {factors.kappa:.6g} for {data}, with τ = {self.tau:.6g} and l2 = {factors.l2:g}"
        )


def _iteration_limit(factors: Factorization) -> int:
    """Return the number of iterations after which a run counts as unsolved."""
    if factors.m:
        return MAX_ITERATIONS
    # Without a linear rate, a baseline often runs to the limit, which must not take hours.
    _, columns = factors.F.shape
    work_per_iteration = factors.F.size + _WORK_PER_COLUMN * columns
    return int(np.clip(_WORK_PER_RUN / work_per_iteration, _MIN_ITERATION_LIMIT, MAX_ITERATIONS))


def _method(name: str, measured: Measurement) -> Method:
    return Method(
        name=name,
        rho=measured.rho,
        iterations=measured.mean,
        own_iterations=measured.further.get(ON_ORIGINAL_TARGETS),
    )


def _front(trials: Sequence[TrialRecord]) -> list[FrontPoint]:
    return [
        FrontPoint(
            parameters=Parameters(**trial.parameters),
            rho=trial.metrics["rho"],
            iterations=trial.metrics["iterations"],
        )
        for trial in pareto_front(trials)
    ]
