"""Hold what `check` found, as data: the runs, their statistics, and the bound on the count."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import scipy.stats

from search.tuning.measurement import mean
from search.tuning.qp.runtime.evaluation import Run, Runs, Status, count_with_status
from search.tuning.qp.settings import DEFAULTS

CONFIDENCE = 0.95


class CheckCaveat(Enum):
    """Something that speaks against the figures of a check."""

    SAME_AS_TUNED_ON = auto()
    LOOKS_LIKE_LOG = auto()
    NO_COMPILER = auto()  # a tuning for float was checked in double precision
    CAPPED = auto()  # every solve takes the same count, so there is none to bound

    @property
    def refutes_independence(self) -> bool:
        return self in (CheckCaveat.SAME_AS_TUNED_ON, CheckCaveat.LOOKS_LIKE_LOG)


class Conclusion(Enum):
    """How the tuned settings did in a check."""

    HOLD_UP = auto()
    LEAVE_UNSOLVED = auto()
    LOSE_TO_DEFAULTS = auto()


@dataclass(frozen=True)
class Statistics:
    """One method's figures in a check. The fields are keys of its JSON and columns of its table.

    `mean` and `worst` are the counts of the solved instances. The two errors are relative.
    `error_in_x` is the largest |x − x*| and `violation` the largest violation of a constraint, both
    in the user's units. A figure is None if it has no data.
    """

    mean: float | None
    worst: int | None
    unsolved: int
    wrong: int
    mean_error: float | None
    worst_error: float | None
    error_in_x: float | None
    violation: float | None

    @classmethod
    def of(cls, runs: Runs) -> "Statistics":
        counts = [run.iterations for run in runs.values() if run.iterations]
        errors = [run.error for run in runs.values() if run.error is not None]
        distances = [run.distance for run in runs.values() if run.distance is not None]
        violations = [
            run.violation
            for run in runs.values()
            if run.violation is not None and run.status is not Status.NO_SOLUTION
        ]
        return cls(
            mean=mean(counts) if counts else None,
            worst=max(counts, default=None),
            unsolved=len(runs) - len(counts),
            wrong=count_with_status(runs, Status.WRONG),
            mean_error=mean(errors) if errors else None,
            worst_error=max(errors, default=None),
            error_in_x=max(distances, default=None),
            violation=max(violations, default=None),
        )


@dataclass(frozen=True, repr=False)
class CheckFindings:
    """The data of a check's result. `Check` explains the fields, and adds the text and the JSON."""

    runs: Mapping[str, Sequence[Run]]
    names: Sequence[str]
    scope: str
    no_solution: Sequence[int]
    skips: bool
    is_independent: bool
    warnings: Sequence[str]
    cap: int | None = None
    caveats: Sequence[CheckCaveat] = ()

    @property
    def settings(self) -> str:
        """The name of the settings that were checked, such as "tuned" or "defaults"."""
        return next(iter(self.runs))

    @property
    def iterations(self) -> list[int | None]:
        """The count of each instance; None if it was not solved."""
        return [run.iterations for run in self.runs[self.settings]]

    @property
    def worst(self) -> int | None:
        """The largest count of a solved instance."""
        return self.statistics(self.settings).worst

    @property
    def unsolved(self) -> int:
        """The number of instances that the checked settings did not solve."""
        return self.statistics(self.settings).unsolved

    @property
    def bound(self) -> dict[str, Any] | None:
        """With the `confidence`, a `share` of all such instances needs at most `iterations`."""
        if not self.is_independent or self.worst is None:
            return None
        solved = len(self.counted_runs(self.settings)) - self.unsolved
        # Clopper and Pearson's interval
        share = scipy.stats.beta.ppf(1 - CONFIDENCE, solved, self.unsolved + 1)
        return {"iterations": self.worst, "share": float(share), "confidence": CONFIDENCE}

    @property
    def conclusion(self) -> Conclusion | None:
        """How the tuned settings did, as a member of an enum; None if the defaults were checked."""
        if self.settings == DEFAULTS:
            return None
        if self.cap:
            return Conclusion.LOSE_TO_DEFAULTS if self.worse_figures else Conclusion.HOLD_UP
        if self.unsolved:
            return Conclusion.LEAVE_UNSOLVED
        if self.worse_figures and not self.statistics(DEFAULTS).unsolved:
            return Conclusion.LOSE_TO_DEFAULTS
        return Conclusion.HOLD_UP

    @property
    def worse_figures(self) -> list[str]:
        """The names of the statistics in which the checked settings are above the defaults."""
        checked = self.statistics(self.settings)
        defaults = self.statistics(DEFAULTS)
        compared = ("mean_error", "worst_error") if self.cap else ("mean", "worst")
        return [
            name
            for name in compared
            if (getattr(checked, name) or 0) > (getattr(defaults, name) or math.inf)
        ]

    def counted_runs(self, method: str) -> Runs:
        """Return a method's runs by position, without those of the instances that are skipped."""
        skipped = set(self.no_solution) if self.skips else set()
        return {k: run for k, run in enumerate(self.runs[method]) if k not in skipped}

    def statistics(self, method: str) -> Statistics:
        """Return the mean and worst count and error of the method with this name."""
        return Statistics.of(self.counted_runs(method))
