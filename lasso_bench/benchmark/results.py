"""The result that a LASSO benchmark returns to its caller."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from certifier.support.text import short_repr
from lasso_bench.benchmark import formatting
from lasso_bench.benchmark.records import BenchmarkRecord, MethodResult

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class BenchmarkResult(BenchmarkRecord):
    """The result of a LASSO benchmark. `result[name]` is the result of one method."""

    @property
    def objective(self) -> str:
        """The function that was minimised, as plain text."""
        return formatting.describe_objective(self)

    def __getitem__(self, name: str) -> MethodResult:
        by_name = {method.name: method for method in self.methods}
        return by_name[name]

    def table(self) -> str:
        """Format the results for a terminal, with a note on each method that had trouble."""
        return formatting.to_table(self)

    def to_csv(self) -> str:
        """Return the iteration counts as CSV. There are no times, so a seed fixes the text."""
        return formatting.to_csv(self)

    def to_json(self) -> str:
        return formatting.to_json(self)

    def to_frame(self) -> "DataFrame":
        """Return a pandas DataFrame with a row per method: `to_csv`'s columns, times and rates."""
        return formatting.to_frame(self)

    def __repr__(self) -> str:
        return short_repr(
            self,
            mean_iterations={method.name: method.mean_iterations for method in self.methods},
            instances=self.instances,
            rows=self.rows,
            columns=self.columns,
            tau=self.tau,
        )

    def __str__(self) -> str:
        return self.table()
