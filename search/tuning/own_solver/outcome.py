"""Record how one trial of a user's solver ended, in the form that the journal of trials stores."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class TrialStatus(StrEnum):
    """The ways in which a trial of a user's solver can end."""

    COMPLETED = "completed"
    FAILED = "failed"  # a run raised, hung, crashed or returned no finite number
    PRUNED = "pruned"  # stopped early as too costly
    UNPROVEN = "unknown"  # not run, since its convergence could not be proven


@dataclass(frozen=True)
class TrialOutcome:
    """The status of one trial of a user's solver, with its cost or the cause of its failure."""

    status: TrialStatus
    cost: float | None = None  # the objective over the instances
    largest_cost: float | None = None  # on any one instance; None if some cost was negative
    cause: str | None = None
    rho: float | None = None  # the proven rate; without a proof, the best that is known of it

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "TrialOutcome":
        return cls(
            status=TrialStatus(stored["status"]),
            cost=stored.get("cost"),
            largest_cost=stored.get("largest"),
            cause=stored.get("cause"),
            rho=stored.get("rho"),
        )

    def to_dict(self) -> dict[str, Any]:
        stored: dict[str, Any] = {"status": self.status.value}
        if self.status is TrialStatus.COMPLETED:
            stored["cost"] = self.cost
            stored["largest"] = self.largest_cost
        elif self.status is TrialStatus.FAILED:
            stored["cause"] = self.cause
        stored["rho"] = self.rho
        return stored
