"""Hold what the tuning of a user's solver found, as data: the parameters, costs and proof.

The modules in `report` turn these into text and JSON.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certifier import Certificate
from search.tuning.measurement import Measurement
from search.tuning.result import TuningResult


@dataclass(frozen=True, repr=False)
class SolverFindings(TuningResult):
    """The data of `tune_solver`'s result. `SolverTuning` explains the fields, and adds reports."""

    problem = "own"
    tuned: Measurement
    baseline: Measurement | None
    objective: str
    tuning_cost: float
    tuned_on: Sequence[int]
    held_out: Sequence[int]
    trials: Mapping[str, int]
    failures: Mapping[str, int]
    at_edge: Sequence[str]
    certificate: Certificate | None
    out: Path | None
    baseline_certificates: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    uncovered: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)
    unmapped: Sequence[str] = field(default=(), kw_only=True)

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters of the best trial, even where the baseline is the `answer`."""
        return dict(self.tuned.parameters)

    @property
    def cost(self) -> float | None:
        """The objective of `parameters` on the held-out instances; None if a run failed there."""
        return getattr(self.tuned, self.objective)

    @property
    def baseline_name(self) -> str | None:
        """The name of `baseline` among the `baselines`; None if no baseline was given."""
        return self.rule.baseline if self.baseline else None

    @property
    def beats_baseline(self) -> bool | None:
        """Whether the tuned `parameters` beat `baseline`; None if no baseline was given."""
        if self.baseline is None:
            return None
        return not self.reason.is_rejection

    @property
    def guarantee(self) -> str | None:
        return self.certificate.guarantee if self.certificate else None

    @property
    def rho(self) -> float | None:
        """The proven rate of `parameters`; None if no problem class was given."""
        return self.tuned.rho
