"""Hold what `check` found, as data: the runs, their statistics, and the bound on the count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from search.tuning.measurement import mean
from search.tuning.qp.check.bound import count_bound
from search.tuning.qp.options import QpOptions
from search.tuning.qp.runtime.evaluation import Run, Runs, Status, count_with_status
from search.tuning.qp.settings import DEFAULTS


class CheckCaveat(Enum):
    """Something that speaks against the figures of a check."""

    SAME_AS_TUNED_ON = auto()
    LOOKS_LIKE_LOG = auto()
    NO_COMPILER = auto()  # a tuning for float was checked in double precision
    CAPPED = auto()  # every solve takes the same count, so there is none to bound
    ALL_EQUAL = auto()
    MAY_BE_TUNED_ON = auto()  # by their optimal values
    NOTHING_NEW_SOLVED = auto()
    SOME_TUNED_ON = auto()  # those add nothing to the bound's share
    SOME_REPEATED = auto()  # likewise
    NOT_NEW = auto()  # the tuning was given some of the instances, and no bound was asked for
    ERRORS_UNKNOWN = auto()  # some instances have no accurate reference solution

    @property
    def refutes_independence(self) -> bool:
        return self in (
            CheckCaveat.SAME_AS_TUNED_ON,
            CheckCaveat.LOOKS_LIKE_LOG,
            CheckCaveat.ALL_EQUAL,
            CheckCaveat.MAY_BE_TUNED_ON,
        )


class Conclusion(Enum):
    """How the tuned settings did in a check."""

    HOLD_UP = auto()
    LEAVE_UNSOLVED = auto()
    LOSE_TO_DEFAULTS = auto()
    NO_EVIDENCE = auto()  # no instance has a solution, or with a cap, a known error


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
    max_iter: int = QpOptions.max_iterations
    tuned_on: Sequence[int] = ()
    repeated: Sequence[int] = ()
    obstacles: Sequence[str] = ()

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
    def solvable(self) -> int:
        """The number of instances that are not proven infeasible or unbounded."""
        return len(self.names) - len(self.no_solution)

    @property
    def errors_measured(self) -> int:
        """The number of instances whose true error is known, as they have an accurate solution."""
        return sum(run.error is not None for run in self.runs[self.settings])

    @property
    def failures(self) -> int:
        """The unsolved instances that count against the settings.

        A capped solve need not reach the tolerance, so it fails only where there is no solution.
        """
        if self.cap:
            return count_with_status(self.counted_runs(self.settings), Status.NO_SOLUTION)
        return self.unsolved

    @property
    def bound(self) -> dict[str, Any] | None:
        """With the `confidence`, a `share` of all such instances needs at most `iterations`.

        That is from a cold start, and with `skips` of those that have a solution. After an unsolved
        draw, `iterations` is `max_iter`. It is None if no bound holds, and `warnings` say why.
        """
        if not self.is_independent or self.cap or self.worst is None:
            return None
        # A copy is no evidence for the bound. It may be an honest draw, so it counts against it.
        copies = {*self.tuned_on, *self.repeated}
        solved = sum(bool(count) for k, count in enumerate(self.iterations) if k not in copies)
        if not solved:
            return None
        return count_bound(
            solved=solved, unsolved=self.unsolved, worst=self.worst, max_iter=self.max_iter
        )

    @property
    def conclusion(self) -> Conclusion | None:
        """How the tuned settings did, as a member of an enum; None if the defaults were checked."""
        if self.settings == DEFAULTS:
            return None
        if not self.solvable or (self.cap and not self.errors_measured):
            return Conclusion.NO_EVIDENCE
        if self.failures:
            return Conclusion.LEAVE_UNSOLVED
        if self.worse_figures and (self.cap or not self.statistics(DEFAULTS).unsolved):
            return Conclusion.LOSE_TO_DEFAULTS
        return Conclusion.HOLD_UP

    @property
    def worse_figures(self) -> list[str]:
        """The names of the statistics in which the checked settings are above the defaults."""
        checked = self.statistics(self.settings)
        defaults = self.statistics(DEFAULTS)
        compared = ("mean_error", "worst_error") if self.cap else ("mean", "worst")
        worse = []
        for name in compared:
            own, rival = getattr(checked, name), getattr(defaults, name)
            if own is not None and rival is not None and own > rival:
                worse.append(name)
        return worse

    def counted_runs(self, method: str) -> Runs:
        """Return a method's runs by position, without those of the instances that are skipped."""
        skipped = set(self.no_solution) if self.skips else set()
        return {k: run for k, run in enumerate(self.runs[method]) if k not in skipped}

    def statistics(self, method: str) -> Statistics:
        """Return the mean and worst count and error of the method with this name."""
        return Statistics.of(self.counted_runs(method))
