"""What a run found: the input of the summary and of the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lasso_bench import BenchmarkResult
from search.laws.collection import Laws
from search.rates.objective import TrialRecord
from search.settings.config import Config
from search.space import BestPoint, Problem

RELAXED = "relaxed ADMM, α = "  # begins the name of the baseline at a family's own α


@dataclass(frozen=True)
class Baseline:
    """A preset's rate at one κ of the grid."""

    algorithm: str
    preset: str
    kappa: float
    rho: float | None
    lower_bound: float
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class SearchResults:
    best: Sequence[BestPoint]
    baselines: Sequence[Baseline]
    records: Mapping[str, Sequence[TrialRecord]]  # by the problem's key
    ended: Mapping[str, str] = field(default_factory=dict)  # likewise: floor, stalled or trials

    def trials(self, problem: Problem) -> Sequence[TrialRecord]:
        return self.records[problem.key]

    def baseline(self, algorithm: str, name: str) -> Mapping[float, Baseline]:
        return {b.kappa: b for b in self.baselines if (b.algorithm, b.preset) == (algorithm, name)}


@dataclass(frozen=True)
class Findings:
    """A stage that was not run is None."""

    config: Config
    search: SearchResults
    laws: Laws | None = None
    lasso: BenchmarkResult | None = None
    lasso_skipped: str = ""  # why
