"""Hold the results of a parameter sweep, from which its summary and its report are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from certifier.algorithms import BUILT_IN
from lasso_bench import BenchmarkResult
from search.laws.collection import Laws
from search.laws.law import Law
from search.rates.objective import TrialRecord
from search.report.names import is_admm
from search.settings.config import Config
from search.space import BestPoint, Problem


@dataclass(frozen=True)
class Baseline:
    """The proven rate of a known choice of parameters, such as plain ADMM, at one κ."""

    algorithm: str
    preset: str  # the name of that choice
    kappa: float
    rho: float | None  # None if no rate was proven
    lower_bound: float
    parameters: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_relaxed_admm(self) -> bool:
        """Return whether this is ADMM without momentum, at a relaxation α that the sweep fixes.

        A sweep adds such baselines to the well-known tunings of ADMM that the certifier has.
        """
        return is_admm(self.algorithm) and self.preset not in BUILT_IN[self.algorithm].presets


@dataclass(frozen=True)
class SearchResults:
    """The results of a sweep's Optuna studies, and the known tunings to compare them with."""

    best: Sequence[BestPoint]
    baselines: Sequence[Baseline]
    records: Mapping[str, Sequence[TrialRecord]]  # all trials, by the problem's key
    ended: Mapping[str, str] = field(default_factory=dict)  # a StopReason's value, by the same key

    def trials(self, problem: Problem) -> Sequence[TrialRecord]:
        return self.records[problem.key]

    def baselines_by_kappa(self, algorithm: str, preset: str) -> dict[float, Baseline]:
        """Return the rates of a preset (a known tuning, such as plain ADMM), by κ = L/m."""
        return {
            baseline.kappa: baseline
            for baseline in self.baselines
            if baseline.algorithm == algorithm and baseline.preset == preset
        }

    def baselines_by_preset(self, algorithm: str) -> dict[str, list[Baseline]]:
        """Return the rates of each known tuning of an algorithm by its name, in the order of κ."""
        presets: dict[str, list[Baseline]] = {}
        for baseline in sorted(self.baselines, key=lambda baseline: baseline.kappa):
            if baseline.algorithm == algorithm:
                presets.setdefault(baseline.preset, []).append(baseline)
        return presets

    def without_trials(self) -> "SearchResults":
        """Return a copy without the trial records, which is much cheaper to send to a worker."""
        return replace(self, records={})


@dataclass(frozen=True)
class Findings:
    """All the results of a parameter sweep. The result of a stage that did not run is None."""

    config: Config
    search: SearchResults
    laws: Laws | None = None  # formulas in κ that are fitted to the best parameters
    lasso: BenchmarkResult | None = None  # the iterations of those formulas on LASSO problems
    lasso_skipped: str = ""  # why the LASSO check was skipped, if it was

    def law_of(self, family: str) -> Law | None:
        """Return the formulas that were fitted for the search space named `family`, or None."""
        return self.laws.families.get(family) if self.laws else None
