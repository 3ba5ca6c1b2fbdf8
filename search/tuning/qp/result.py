"""Define `QpTuning`, the object that `tune_qp` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from certifier.support.summary import Summary
from search.tuning.compat import with_former_names
from search.tuning.qp import compat
from search.tuning.qp.findings import QpFindings
from search.tuning.qp.report import summary
from search.tuning.qp.report.json_record import json_fields
from search.tuning.qp.report.page import render_page
from search.tuning.qp.report.plots import plot_all_costs, plot_penalties, plot_residuals
from search.tuning.qp.storage import INSTANCE, SavedTuning
from search.tuning.qp.validation.arrays import npz_bytes
from search.tuning.report.summary import as_keywords


@with_former_names(compat.TUNING_NAMES)
@dataclass(frozen=True, repr=False)
class QpTuning(QpFindings):
    """The result of `tune_qp`: all that `TuningResult` has, and more.

    The answer is `settings` with `row_scale`, and `to_python()` gives a module that uses them.
    `plain_settings` need no row scale, and `plain_options` has their measurements.

    `family` has the instances, `options` what was asked for, `best` the best trial and `proof` what
    is proven of it. `backend` is where the methods were compared, and `coverage` says how far the
    instances can be trusted. By the name of each method, `candidates` has its settings, `configs`
    those with their termination test, `runs` its solves, and `curves` its residuals on slow
    instances. `reason`, `caveats` and `next_step` are the parts of the `verdict`, as enums.
    After MPS or LP files, `names` has those of the "variables" and the "rows", in their order.
    """

    plots: ClassVar = {
        "costs": plot_all_costs,
        "residuals": plot_residuals,
        "penalties": plot_penalties,
    }

    @property
    def verdict(self) -> str:
        """What is recommended and why, what to do next, and what was not covered."""
        return summary.verdict(self)

    @property
    def warnings(self) -> list[str]:
        """What the measurements do not cover, in words."""
        return summary.warnings(self)

    @property
    def settings_text(self) -> str:
        """The recommended `settings`, written as Python keywords."""
        return as_keywords(self.settings)

    def to_python(self, settings: str | None = None) -> str:
        """Return the source of a module that sets OSQP up.

        `settings` is "tuned", "plain", "fixed_plain" or "defaults"; by default the recommended.
        """
        return SavedTuning.from_record(self.to_dict(), self.family.writer.arrays).module(settings)

    def further_files(self, pictures: Mapping[str, bytes]) -> dict[str, str | bytes]:
        return {
            INSTANCE: npz_bytes(self.family.writer.arrays),
            "report.html": render_page(self, pictures),
        }

    def _json_fields(self) -> dict[str, Any]:
        return json_fields(self)

    def _completed(self, common: Summary, verbose: bool) -> Summary:
        return summary.completed(common, self, verbose)
