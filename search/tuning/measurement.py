"""Record what one method cost on the held-out instances of a tuning."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # importing Optuna would slow down --help
    from search.tuning.stage import TrialRecord

TUNED = "tuned"  # the name of the tuned method
TIME = "mean ms"  # a key of `Measurement.further`


def mean(costs: Sequence[float]) -> float:
    try:
        return statistics.fmean(costs)
    except OverflowError:  # of their sum
        return statistics.mean(costs)


OBJECTIVES: dict[str, Callable[[Sequence[float]], float]] = {"mean": mean, "worst": max}


@dataclass(frozen=True)
class Measurement:
    """The costs of one method, run with `parameters` on the held-out instances.

    `costs` has an entry for each instance, which is None where the run failed. `mean` and `worst`
    are then None too, and `cause` may say why. `rho` is the proven rate, or 1 if only convergence
    is proven. `further` has other figures by name, and `trial` is the trial that proposed the
    parameters, if they were tuned.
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
        """Build a measurement from the costs, working out their mean and their worst."""
        solved = [cost for cost in costs if cost is not None]
        if len(solved) < len(costs):
            return cls(parameters, costs, mean=None, worst=None, **known)
        return cls(parameters, costs, mean=mean(solved), worst=max(solved), **known)

    @property
    def failed(self) -> int:
        """The number of runs without a cost."""
        return sum(cost is None for cost in self.costs)

    def capped_costs(self, limit: float) -> list[float]:
        """Return the `costs`, with `limit` for each failed run."""
        return [limit if cost is None else cost for cost in self.costs]

    def cost(self, objective: str, limit: float) -> float:
        """Return the "mean" or the "worst" cost, where a failed run counts as `limit`."""
        return OBJECTIVES[objective](self.capped_costs(limit))

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "trial"}

    def __repr__(self) -> str:
        return f"<Measurement: mean {self.mean}, worst {self.worst}, {self.failed} failed>"
