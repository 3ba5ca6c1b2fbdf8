"""What tuning a user's solver found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certifier import Certificate, verify
from search.tuning.measurement import Measurement
from search.tuning.report.summary import as_keywords
from search.tuning.result import TuningResult
from search.tuning.storage import CERTIFICATE, RECOMMENDED


@dataclass(frozen=True, repr=False)
class SolverTuning(TuningResult):
    """The result of `tune_solver`: all that `TuningResult` has, and more.

    `tuned` and `baseline` are the two measurements, on the instances at the positions `held_out`.
    `tuning_cost` is the best trial's `objective` on those `tuned_on`, and `certificate` its proof.
    `trials` counts how the trials ended, and `failures` why they failed. `at_edge` names the
    tuned parameters that are at an end of their range.
    """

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

    @property
    def parameters(self) -> dict[str, Any]:
        """The best trial's, even where the baseline is the `answer`."""
        return dict(self.tuned.parameters)

    @property
    def cost(self) -> float | None:
        """The objective of `parameters` on the held-out instances; None if a run failed there."""
        return getattr(self.tuned, self.objective)

    @property
    def beats_baseline(self) -> bool | None:
        return None if self.baseline is None else not self.shortfall

    @property
    def guarantee(self) -> str | None:
        return self.certificate.guarantee if self.certificate else None

    @property
    def rho(self) -> float | None:
        """The proven rate of `parameters`."""
        return self.tuned.rho

    def _paragraphs(self) -> list[Any]:
        notes = [
            f"With the {name} parameters, {m.failed} of {len(m.costs)} runs failed: one {m.cause}."
            for name, m in self.measurements.items()
            if m.failed
        ]
        notes += [
            f"{name} is at an end of its range: a wider one may pay." for name in self.at_edge
        ]
        return [
            ("Answer:", as_keywords(self.answer) or "the defaults of your function"),
            ("Proven:", self._claim()),
            *(("Note:", note) for note in notes),
            *(("Failed:", f"{count} {cause}") for cause, count in list(self.failures.items())[:3]),
        ]

    def _claim(self) -> str:
        if not (proof := self.certificates.get(RECOMMENDED, self.certificate)):
            return "No class was given, so nothing is proven about convergence."
        subject = f"{proof.algorithm} with {as_keywords(proof.parameters)}"
        return f"{subject} converges. {verify(proof).summary}"

    def _json_fields(self) -> dict[str, Any]:
        names = ("parameters", "objective", "cost", "tuning_cost", "beats_baseline", "rho")
        counts = ("tuned_on", "held_out", "trials", "failures", "at_edge")
        return {
            **{name: getattr(self, name) for name in (*names, *counts)},
            "tuned": self.tuned.to_dict(),
            "baseline": self.baseline and self.baseline.to_dict(),
            "certificate": CERTIFICATE if self.certificate and self.out else None,
        }
