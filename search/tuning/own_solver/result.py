"""Define `SolverTuning`, the object that `tune_solver` returns."""

from dataclasses import dataclass
from typing import Any

from certifier.support.summary import Summary
from search.tuning import compat
from search.tuning.own_solver.findings import SolverFindings
from search.tuning.own_solver.report import summary
from search.tuning.own_solver.report.json_record import json_fields


@compat.with_former_names(compat.RESULT_NAMES)
@dataclass(frozen=True, repr=False)
class SolverTuning(SolverFindings):
    """The result of `tune_solver`: all that `TuningResult` has, and more.

    `tuned` and `baseline` are the two measurements, on the instances at the positions `held_out`.
    Of several `baselines`, `baseline` is the one to beat: the best whose proof allows it to win.
    `baseline_certificates` gives the key in `certificates` of each named one that has a proof.
    `tuning_cost` is the best trial's `objective` on those `tuned_on`, and `certificate` its proof.
    `trials` counts how the trials ended, and `failures` why they failed. `at_edge` names the
    tuned parameters that are at an end of their range.
    `unmapped` names the tuned parameters that the proof takes to have no effect on the iteration.
    `uncovered` names, for each baseline, the parameters whose values leave it without a proof.
    """

    def _json_fields(self) -> dict[str, Any]:
        return json_fields(self)

    def _completed(self, common: Summary, verbose: bool) -> Summary:
        return summary.completed(common, self)
