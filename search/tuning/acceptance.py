"""Decide whether to recommend the tuned parameters or their baseline, and for what reason."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from search.tuning.interval import MIN_UNITS, PairedCosts
from search.tuning.measurement import TUNED, Measurement


class Reason(Enum):
    """Why the tuned parameters are accepted or rejected."""

    BEATS_BASELINE = auto()
    SOLVES_MORE = auto()  # they solve every instance and the baseline does not, at whatever cost
    NO_BASELINE = auto()  # there was nothing to compare with

    LEAVES_UNSOLVED = auto()  # an instance is unsolved, and the baseline solves them all
    BOTH_LEAVE_UNSOLVED = auto()
    NEITHER_SOLVES_ANY = auto()
    FAILS_ON_HELD_OUT = auto()
    NO_GAIN = auto()
    GAIN_TOO_SMALL = auto()
    WORSE_WORST_CASE = auto()

    @property
    def is_rejection(self) -> bool:
        return self not in (Reason.BEATS_BASELINE, Reason.SOLVES_MORE, Reason.NO_BASELINE)


class Doubt(Enum):
    """Why the gain of tuned parameters that were accepted may be noise."""

    NOTHING_HELD_OUT = auto()
    TOO_FEW_UNITS = auto()  # one instance, or one stretch of a log
    WITHIN_SCATTER = auto()  # the held-out costs do not rule out that the mean is no lower


@dataclass(frozen=True)
class UnsolvedCount:
    """How many instances a method left unsolved, of the `total` on which it was run."""

    unsolved: int
    total: int

    @property
    def share(self) -> float:
        return self.unsolved / self.total


@dataclass(frozen=True)
class AcceptanceRule:
    """The conditions under which tuned parameters are recommended over a baseline.

    Attributes
    ----------
    baseline, candidate : str
        The names, among the measurements, of the baseline and of the best tuned method.
    baseline_label, candidate_label, cost_label : str
        What a sentence calls those two, and the quantity that is measured.
    objective : "mean" or "worst"
        Which cost is compared.
    limit : float
        The cost that a failed run is taken to have.
    checks_worst_case : bool
        Whether a higher worst cost rejects the candidate, even if the objective is the mean.
    min_gain : float
        The factor by which the candidate's cost must be lower.
    unsolved : dict, optional
        For each method, its unsolved instances among all, not only the held-out ones. If this is
        given, one unsolved instance rejects the candidate: a count that was cut off shows no gain.
        A candidate that solves them all is accepted if the baseline does not.
    baseline_may_win : bool
        False if the baseline lacks a proof that the answer must have.
    groups : list of int, optional
        For each held-out cost, the stretch of a log that it comes from. Costs of one stretch are
        not independent. Without it, each cost counts as independent of the others.
    is_held_out : bool
        False if the costs are from the instances that were tuned on, which flatter the candidate.
    unit_label : str, optional
        What a sentence calls one independent unit; by default an instance, or a stretch of a log.
    """

    baseline: str = "baseline"
    baseline_label: str = "the baseline"
    objective: str = "mean"
    limit: float = math.inf
    candidate: str = TUNED
    candidate_label: str = "the tuned parameters"
    checks_worst_case: bool = False
    min_gain: float = 1.0
    unsolved: Mapping[str, UnsolvedCount] | None = None
    baseline_may_win: bool = True
    cost_label: str = "cost"
    groups: Sequence[int] | None = None
    is_held_out: bool = True
    unit_label: str | None = None

    def choice(self, measured: Mapping[str, Measurement]) -> str:
        """Return the name of the method to recommend."""
        if self.baseline_may_win and self.reason(measured).is_rejection:
            return self.baseline
        return self.candidate

    def reason(self, measured: Mapping[str, Measurement]) -> Reason:
        """Return the first condition that the candidate fails, or why it is accepted."""
        if self.unsolved and self.unsolved[self.candidate].unsolved:
            if self.unsolved[self.baseline].unsolved:
                return Reason.BOTH_LEAVE_UNSOLVED
            return Reason.LEAVES_UNSOLVED
        if self.baseline not in measured:
            return Reason.NO_BASELINE
        by_cost = self._compare(measured[self.candidate], measured[self.baseline])
        if by_cost.is_rejection and self.unsolved and self.unsolved[self.baseline].unsolved:
            return Reason.SOLVES_MORE
        return by_cost

    def gain_interval(self, measured: Mapping[str, Measurement]) -> tuple[float, float] | None:
        """Return a 95% interval for the baseline's mean cost over the candidate's, if there is one.

        It is about the mean under either objective: a sample does not bound the worst case.
        """
        costs = self._paired_costs(measured)
        return costs.gain_interval() if costs else None

    def doubt(self, measured: Mapping[str, Measurement]) -> Doubt | None:
        """Return why the candidate's gain may be noise; None if it is clear, or there is none."""
        if self.reason(measured) is not Reason.BEATS_BASELINE:
            return None
        if not self.is_held_out:
            return Doubt.NOTHING_HELD_OUT
        units = len(measured[self.candidate].costs if self.groups is None else set(self.groups))
        if units < MIN_UNITS:
            return Doubt.TOO_FEW_UNITS
        costs = self._paired_costs(measured)
        if costs is None:  # the baseline fails where the candidate does not, at an infinite cost
            return None
        interval = costs.gain_interval()
        is_clear = interval[0] > 1 if interval else costs.has_clear_saving()
        return None if is_clear else Doubt.WITHIN_SCATTER

    def _paired_costs(self, measured: Mapping[str, Measurement]) -> PairedCosts | None:
        """Return the held-out costs of both methods, or None unless there are such, all finite."""
        if not self.is_held_out or self.baseline not in measured:
            return None
        baseline = measured[self.baseline].capped_costs(self.limit)
        candidate = measured[self.candidate].capped_costs(self.limit)
        if math.inf in baseline or math.inf in candidate:
            return None
        return PairedCosts.of(baseline, candidate, self.groups)

    def _compare(self, candidate: Measurement, baseline: Measurement) -> Reason:
        if candidate.failed == baseline.failed == len(candidate.costs):
            return Reason.NEITHER_SOLVES_ANY
        candidate_cost = candidate.cost(self.objective, self.limit)
        baseline_cost = baseline.cost(self.objective, self.limit)
        if candidate.failed > baseline.failed or candidate_cost == math.inf:
            return Reason.FAILS_ON_HELD_OUT
        if candidate_cost >= baseline_cost:
            return Reason.NO_GAIN
        if self.min_gain * candidate_cost > baseline_cost > 0:
            return Reason.GAIN_TOO_SMALL
        is_worse_at_worst = candidate.cost("worst", self.limit) > baseline.cost("worst", self.limit)
        if self.checks_worst_case and is_worse_at_worst:
            return Reason.WORSE_WORST_CASE
        return Reason.BEATS_BASELINE
