"""What a run found: the input of the summary and of the report."""

from dataclasses import dataclass

from lasso_bench import BenchmarkResult
from search.settings.config import Config
from search.laws.law import Laws
from search.sweep.best_points import SearchResults


@dataclass(frozen=True)
class Findings:
    """A stage that was not run is None."""

    config: Config
    search: SearchResults
    laws: Laws | None = None
    lasso: BenchmarkResult | None = None
    lasso_skipped: str = ""  # why
