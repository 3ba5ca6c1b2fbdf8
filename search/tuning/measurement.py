"""What a method cost on the held-out instances, and whether it beats another."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from search.tuning.stage import TrialRecord

TUNED = "tuned"
TIME = "mean ms"  # among a measurement's further figures


def mean(costs: Sequence[float]) -> float:
    try:
        return statistics.fmean(costs)
    except OverflowError:  # of their sum
        return statistics.mean(costs)


OBJECTIVES: dict[str, Callable[[Sequence[float]], float]] = {"mean": mean, "worst": max}


@dataclass(frozen=True)
class Measurement:
    """One method, run with `parameters` on the instances that judge it.

    `costs` has an entry for each, which is None where the run failed. `mean` and `worst` are then
    None too, and `cause` may say why. `rho` is the proven rate, or 1 for mere convergence.
    `further` has other figures by name, and `trial` is where tuned parameters came from.
    """

    parameters: Mapping[str, Any]
    costs: Sequence[float | None]
    mean: float | None
    worst: float | None
    cause: str | None = None
    rho: float | None = None
    further: Mapping[str, Any] = field(default_factory=dict, compare=False)
    trial: "TrialRecord | None" = field(default=None, compare=False)

    @classmethod
    def of(
        cls, parameters: Mapping[str, Any], costs: Sequence[float | None], **known: Any
    ) -> "Measurement":
        solved = [cost for cost in costs if cost is not None]
        if len(solved) < len(costs):
            return cls(parameters, costs, None, None, **known)
        return cls(parameters, costs, mean(solved), max(solved), **known)

    @property
    def failed(self) -> int:
        """The number of runs without a cost."""
        return sum(cost is None for cost in self.costs)

    def cost(self, objective: str, limit: float) -> float:
        """The mean or the worst cost, where a failed run counts as the limit."""
        return OBJECTIVES[objective]([limit if cost is None else cost for cost in self.costs])

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "trial"}

    def __repr__(self) -> str:
        return f"<Measurement: mean {self.mean}, worst {self.worst}, {self.failed} failed>"


@dataclass(frozen=True)
class AcceptanceRule:
    """What the tuned parameters must beat, and the words for it."""

    rival: str = "baseline"  # a method's name
    called: str = "the baseline"  # the rival, in a sentence
    objective: str = "mean"
    limit: float = math.inf  # of the cost, which a failed run is taken to have
    contender: str = TUNED  # the best tuned method
    ours: str = "the tuned parameters"  # the contender, in a sentence
    guards_worst: bool = False  # whether a higher worst cost loses, whatever the objective
    least_gain: float = 1.0  # the factor by which the cost must be lower
    veto: str | None = None  # a reason to lose that the measurements do not show
    rival_may_win: bool = True  # not if it lacks a proof that the answer must have
    cost: str = "cost"  # what is measured, in a sentence

    def choice(self, measured: Mapping[str, Measurement]) -> str:
        return self.rival if self.rival_may_win and self.shortfall(measured) else self.contender

    def verdict(self, measured: Mapping[str, Measurement]) -> str:
        ours, shortfall = measured[self.contender], self.shortfall(measured)
        if shortfall and self.rival_may_win:
            return f"Keep {self.called}: {shortfall}."
        if shortfall:
            return f"Use {self.ours} only for their proof: {shortfall}."
        if self.rival in measured:
            return f"Use {self.ours}: {self._gain(ours, measured[self.rival])}."
        if ours.failed:
            return f"Take care: {self.ours} fail on {ours.failed} of the held-out instances."
        return f"Use {self.ours}, which were not compared with a baseline."

    def shortfall(self, measured: Mapping[str, Measurement]) -> str | None:
        if self.veto or self.rival not in measured:
            return self.veto
        ours, theirs = measured[self.contender], measured[self.rival]
        if ours.failed == theirs.failed == len(ours.costs):
            within = f" within {self.limit:,} iterations" if self.limit < math.inf else ""
            return f"neither solves an instance{within}"
        our_cost, their_cost = (each.cost(self.objective, self.limit) for each in (ours, theirs))
        if ours.failed > theirs.failed or our_cost == math.inf:
            return f"{self.ours} fail on {ours.failed} of the {len(ours.costs)} instances"
        if our_cost >= their_cost:
            where = "on average" if self.objective == "mean" else "in the worst case"
            return f"{self.ours} do not beat {self.called} {where}"
        if self.least_gain * our_cost > their_cost > 0:
            return f"{self.ours} gain less than {self.least_gain - 1:.0%}"
        if self.guards_worst and ours.cost("worst", self.limit) > theirs.cost("worst", self.limit):
            return f"{self.ours} win on average, but not in the worst case"
        return None

    def _gain(self, ours: Measurement, theirs: Measurement) -> str:
        if theirs.failed and (ours.failed or self.limit == math.inf):
            runs = f"{theirs.failed} of {len(theirs.costs)} runs"
            return f"with {self.called} {runs} fail, against {ours.failed}"
        costs = {name: [m.cost(name, self.limit) for m in (ours, theirs)] for name in OBJECTIVES}
        ratios = [their / our if our > 0 else math.nan for our, their in costs.values()]
        if not all(0 < ratio < math.inf for ratio in ratios):
            our, their = costs[self.objective]
            return f"their {self.objective} {self.cost} is {our:.6g}, against {their:.6g}"
        at_least = "at least " if theirs.failed else ""
        our_time, their_time = (each.further.get(TIME) for each in (ours, theirs))
        gain = (
            f"with {self.called} the mean {self.cost} is {at_least}{ratios[0]:.3g} times as high, "
            f"the worst {ratios[1]:.3g} times"
        )
        if not (our_time and their_time):
            return gain
        if our_time > their_time:
            return f"{gain}; but {self.ours} take {our_time / their_time:.3g} times the time"
        return f"{gain}, and the time {their_time / our_time:.3g} times"
