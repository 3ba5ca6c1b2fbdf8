"""Hold what a QP tuning found, as data: the settings, their runs, the caveats and the next step.

The modules in `report` turn these into text, JSON, plots and a page.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Any

from search.tuning.acceptance import Reason
from search.tuning.measurement import TIME, TUNED, Measurement
from search.tuning.qp.certificate import Guarantee
from search.tuning.qp.coverage import Coverage
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.optimize.selection import Candidate
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.evaluation import Run
from search.tuning.qp.settings import DEFAULTS, FIXED_PLAIN, PLAIN, Kind, OsqpSettings, SolverConfig
from search.tuning.result import TuningResult

# Keys of `Measurement.further`, and headers in the table: the mean cost in other back ends.
IN_PLAIN_OSQP = "from JSON"
IN_C = "in C"
# Likewise, the largest true error: of x in the user's units, or where x is not unique, of the cost.
ERROR_IN_X = "error in x"
ERROR_IN_COST = "relative error"
_CLEARLY_WORSE = 1.1
_TIGHT_FOR_FLOAT = 1e-4
_LOOSE_TOLERANCE = 1e-3  # OSQP's default, beyond which no looser one is advised


class Caveat(Enum):
    """Something that the measurements of a QP tuning do not cover."""

    THIN_EVIDENCE = auto()  # `Coverage.gap` says why
    FLOAT_UNCONFIRMED = auto()  # there was no C compiler
    NOISY_ZERO_ROW = auto()  # plain OSQP's test of infeasibility is turned off
    CAPPED = auto()  # a capped solve tests nothing
    NO_GAIN_IN_PLAIN_OSQP = auto()  # with the row scale and OSQP's own test
    C_DOES_NOT_ADAPT = auto()  # the tuned penalty adapts, but not in code for fixed matrices
    WORSE_WHERE_TUNED = auto()  # the worst cost is clearly higher, on an instance that was tuned on
    SOME_NOT_UNIQUE = auto()  # so `max_error` could not be checked on those instances


class NextStep(Enum):
    """What a user should try when the tuned settings are not recommended."""

    MORE_TRIALS = auto()  # far fewer than usual were asked for
    MORE_ITERATIONS = auto()
    ACCEPT_MORE_ERROR = auto()
    LOOSEN_TOLERANCE = auto()
    USE_DOUBLE = auto()  # or loosen the tolerance
    USE_TUNED_IN_C = auto()  # there they win, since generated code may not adapt ρ
    TUNE_FOR_WORST = auto()
    MORE_INSTANCES = auto()
    STOP = auto()  # a full search on enough instances found no gain


@dataclass(frozen=True)
class MethodSummary:
    """One method's figures on the held-out instances. An unsolved instance counts as the limit."""

    name: str
    iterations: float  # the mean
    worst: float
    unsolved: int
    seconds: float  # the mean
    stops_after: float  # the mean count in plain OSQP, with the JSON's settings
    error_in_x: float | None  # the largest, in the user's units; None if x is not unique

    @classmethod
    def of(cls, name: str, measured: Measurement, limit: float) -> "MethodSummary":
        mean = measured.cost("mean", limit)
        return cls(
            name=name,
            iterations=mean,
            worst=measured.cost("worst", limit),
            unsolved=measured.failed,
            seconds=measured.further[TIME] / 1e3,
            stops_after=measured.further.get(IN_PLAIN_OSQP, mean),
            error_in_x=measured.further.get(ERROR_IN_X),
        )


@dataclass(frozen=True)
class PlainOption:
    """Settings that need no row scale, with their costs on the held-out instances."""

    config: SolverConfig
    measurement: Measurement  # in plain OSQP
    same_as: str | None  # the method that has the very same settings, if one has


@dataclass(frozen=True, repr=False)
class QpFindings(TuningResult):
    """The data of a QP tuning's result. `QpTuning` explains the fields, and adds the reports."""

    problem = "qp"
    family: QpFamily
    options: QpOptions
    best: Candidate
    candidates: Mapping[str, OsqpSettings]
    runs: Mapping[str, Sequence[Run | None]]  # by method and position; None where it was not run
    proof: Guarantee
    out: Path | None
    configs: Mapping[str, SolverConfig] = field(default_factory=dict)
    backend: Backend = Backend.MODULE
    coverage: Coverage = field(default_factory=lambda: Coverage([], 0, 0, 0))
    curves: Mapping[str, Sequence[Array]] = field(default_factory=dict)
    plain_options: Mapping[str, PlainOption] = field(default_factory=dict)
    names: Mapping[str, Sequence[str]] | None = None

    @property
    def recommended(self) -> str:
        """The name of the recommended settings: "tuned" or "defaults"."""
        return self.choice

    @property
    def settings(self) -> dict[str, Any]:
        """The recommended keywords of `OSQP.setup`, for rows that are scaled by `row_scale`."""
        return dict(self.candidates[self.choice].settings)

    @property
    def row_scale(self) -> Array:
        """The factor by which each row of A, l and u must be multiplied for `settings`."""
        return self.candidates[self.choice].row_scale

    @property
    def plain_settings(self) -> dict[str, Any]:
        """The best keywords of `OSQP.setup` that need no row scale, for any interface of OSQP."""
        return dict(self.plain_options[PLAIN].config.osqp.settings)

    @property
    def fixed_plain_settings(self) -> dict[str, Any]:
        """The best `plain_settings` whose penalty does not adapt, for code that cannot adapt it."""
        return dict(self.plain_options[FIXED_PLAIN].config.osqp.settings)

    @property
    def has_row_scale(self) -> bool:
        """Whether the recommended `settings` need the rows to be scaled by `row_scale`."""
        return self.configs[self.choice].kind is Kind.ROW_SCALE

    @property
    def guarantee(self) -> str | None:
        return "sublinear" if self.choice == TUNED and self.proof.convergence else None

    @property
    def all_measurements(self) -> Mapping[str, Measurement]:
        measurements = dict(self.measurements)
        suffix = " as a library" if self.backend.is_compiled else ""
        for name, option in self.plain_options.items():
            if not option.same_as:
                label = "plain without adaptation" if name == FIXED_PLAIN else name
                measurements[label + suffix] = option.measurement
        return measurements

    @property
    def judged(self) -> Sequence[int]:
        """The positions of the instances on which the methods were compared."""
        return self.split.judged

    @property
    def errors_measured(self) -> int:
        """On how many instances the true error is known. In a long log, that is not on all."""
        return sum(run is not None and run.error is not None for run in self.runs[TUNED])

    @property
    def methods(self) -> dict[str, MethodSummary]:
        """Each method's mean and worst count, unsolved instances and time, by its name."""
        return {
            name: MethodSummary.of(name, measured, self.rule.limit)
            for name, measured in self.measurements.items()
        }

    @property
    def caveats(self) -> list[Caveat]:
        """What the measurements do not cover, as members of an enum. `warnings` has the words."""
        is_tuned = self.choice == TUNED
        adapts = self.candidates[TUNED].adapts
        are_all_unique = all(each.is_determined for each in self.family.references if each)
        is_worse_at_worst = self.worst_cost(TUNED) > _CLEARLY_WORSE * self.worst_cost(DEFAULTS)
        applies = {
            Caveat.THIN_EVIDENCE: self.coverage.gap is not None,
            Caveat.FLOAT_UNCONFIRMED: self.options.is_single and self.backend != Backend.FLOAT_C,
            Caveat.NOISY_ZERO_ROW: is_tuned and self.family.has_noisy_row,
            Caveat.CAPPED: self.options.cap is not None,
            Caveat.NO_GAIN_IN_PLAIN_OSQP: self.has_row_scale and self._loses_in_plain_osqp(),
            Caveat.C_DOES_NOT_ADAPT: is_tuned and adapts and not self.family.generated_code_adapts,
            Caveat.WORSE_WHERE_TUNED: is_tuned and is_worse_at_worst,
            Caveat.SOME_NOT_UNIQUE: self.options.max_error is not None and not are_all_unique,
        }
        return [caveat for caveat in Caveat if applies[caveat]]

    @property
    def leaves_unsolved(self) -> bool:
        """Whether the tuned settings failed on any instance, held out or not."""
        return self.reason in (Reason.LEAVES_UNSOLVED, Reason.BOTH_LEAVE_UNSOLVED)

    @property
    def next_step(self) -> NextStep | None:
        """What to try next, as a member of an enum; None if the tuned settings are recommended."""
        if self.choice == TUNED:
            return None
        has_low_limit = self.options.max_iterations < QpOptions.max_iterations
        if not self.has_answer and has_low_limit:
            return NextStep.MORE_ITERATIONS
        is_tight_for_float = self.options.is_single and self.options.tolerance < _TIGHT_FOR_FLOAT
        if not self.has_answer and self.options.max_error:
            return NextStep.ACCEPT_MORE_ERROR
        if not self.has_answer and is_tight_for_float:
            return NextStep.USE_DOUBLE
        if self.usual_trials:
            return NextStep.MORE_TRIALS
        if self.leaves_unsolved:
            return self._step_for_unsolved(has_low_limit)
        if self.reason is Reason.WORSE_WORST_CASE:
            return NextStep.TUNE_FOR_WORST
        if self._wins_only_in_c():
            return NextStep.USE_TUNED_IN_C
        return NextStep.MORE_INSTANCES if self.coverage.gap else NextStep.STOP

    def _wins_only_in_c(self) -> bool:
        """Return whether the tuned mean is lower in generated code, where no penalty adapts."""
        tuned = self.measurements[TUNED].further
        if IN_C not in tuned or self.family.generated_code_adapts:
            return False
        in_c_by_default = self.measurements[DEFAULTS].further[IN_C]
        return bool(tuned[IN_C] * self.rule.min_gain < in_c_by_default)

    def _step_for_unsolved(self, has_low_limit: bool) -> NextStep:
        if has_low_limit:
            return NextStep.MORE_ITERATIONS
        if self.options.max_error:
            return NextStep.ACCEPT_MORE_ERROR
        if self.options.is_single:
            return NextStep.USE_DOUBLE
        if self.has_answer:  # the defaults meet this tolerance, so it is not the cause
            return NextStep.MORE_INSTANCES
        if self.options.tolerance >= _LOOSE_TOLERANCE:
            return NextStep.MORE_ITERATIONS
        return NextStep.LOOSEN_TOLERANCE

    def worst_cost(self, method: str) -> float:
        """Return a method's highest cost on any instance that both it and the defaults ran on."""
        pairs = zip(self.runs[method], self.runs[DEFAULTS], strict=True)
        costs = [run.cost(self.options) for run, default in pairs if run and default]
        return max(self.rule.limit if cost is None else cost for cost in costs)

    def role(self, index: int) -> str:
        """Return how an instance was used: "tuned on", "held out", "repeated" or "not used"."""
        return self._roles.get(index, "not used")

    @cached_property
    def _roles(self) -> dict[int, str]:
        roles = {}
        if not self.options.cap:  # with a cap, instances without a reference are left out too
            roles = dict.fromkeys(range(len(self.family.instances)), "repeated")
        roles |= dict.fromkeys(self.family.tuned_on, "tuned on")
        roles |= dict.fromkeys(self.family.held_out, "held out")
        return roles

    def _loses_in_plain_osqp(self) -> bool:
        tuned = self.measurements[TUNED].further.get(IN_PLAIN_OSQP)
        defaults = self.measurements[DEFAULTS].further.get(IN_PLAIN_OSQP)
        if self.options.cap or not tuned or not defaults:
            return False
        return bool(self.rule.min_gain * tuned > defaults)
