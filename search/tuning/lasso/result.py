"""Define `Tuning`, the object that `tune_lasso` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from certifier.support.summary import Summary
from search.tuning import compat
from search.tuning.lasso.findings import FrontPoint, LassoFindings, Method
from search.tuning.lasso.report import files, summary
from search.tuning.lasso.report.plots import plot_front
from search.tuning.result import TuningResult

__all__ = ["FrontPoint", "Method", "Tuning"]


@compat.with_former_names(compat.RESULT_NAMES)
@dataclass(frozen=True, repr=False)
class Tuning(LassoFindings):
    """The result of `tune_lasso`: all that `TuningResult` has, and more.

    `recommended` is the answer, as a dictionary with its own `rho` and `certificate`. The fields
    `parameters`, `rho` and `certificate` belong to the best trial with a single penalty, provided
    that a single penalty can meet `max_rho`. A certificate is for m = 1, so its step is nu1 · m.

    `methods` has the rows of the printed table, and `front` the trials that no other beats in both
    iterations and rate. `m`, `L`, `kappa`, `rows`, `columns`, `names` and `notes` describe the
    data, and `tau`, `l2` and `standardized` the problem. `sides` says in words which right-hand
    sides were used, and `resampled` whether they were resampled from yours. Each run had at most
    `max_iterations`.
    """

    plots: ClassVar = {"front": plot_front, **TuningResult.plots}

    def front_csv(self) -> str:
        """Return `front` as CSV text, with the columns nu1, nu2, alpha, rho and iterations."""
        return files.front_csv(self.front)

    def further_files(self, pictures: Mapping[str, bytes]) -> dict[str, str | bytes]:
        return {"front.csv": self.front_csv()}

    def _json_fields(self) -> dict[str, Any]:
        return files.json_fields(self)

    def _completed(self, common: Summary, verbose: bool) -> Summary:
        return summary.completed(common, self)
