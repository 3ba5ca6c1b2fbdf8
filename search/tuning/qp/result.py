"""What tuning a family of quadratic programs found."""

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar

from search.tuning.measurement import TIME, TUNED, Measurement
from search.tuning.qp import page
from search.tuning.qp.comparison import OWN_STOP, TimedRun
from search.tuning.qp.export import INSTANCE, module_text, packed
from search.tuning.qp.family import QpFamily
from search.tuning.qp.goal import Goal
from search.tuning.qp.guarantee import Guarantee
from search.tuning.qp.program import Array
from search.tuning.qp.solver import Setting
from search.tuning.result import TuningResult, spelt_out
from search.tuning.stage import Point, Tried


@dataclass(frozen=True)
class Finalist:
    """A trial, with its counts in OSQP on the samples of the final."""

    trial: Tried
    setting: Setting
    counts: Array

    @property
    def point(self) -> Point:
        return self.trial.point


@dataclass(frozen=True)
class Summary:
    """One method on the instances that judge it. An unsolved one counts as the limit."""

    name: str
    iterations: float  # the mean
    worst: float
    unsolved: int
    seconds: float  # the mean
    stops_after: float  # the mean count at which OSQP's own test ends the solve

    @classmethod
    def of(cls, name: str, measured: Measurement, limit: int) -> "Summary":
        counts = measured.cost("mean", limit), measured.cost("worst", limit), measured.failed
        return cls(name, *counts, measured.further[TIME] / 1e3, measured.further[OWN_STOP])


@dataclass(frozen=True, repr=False)
class QpTuning(TuningResult):
    """The result of `tune_qp`: all that `TuningResult` has, and more.

    The answer is `settings` with `row_scale`, and `to_python()` is a module that uses them.
    `family` has the instances, `goal` what was asked for, `found` the best trial and `proof` what
    is proven of it. For each method, `candidates` has its settings and `measured` all its runs.
    """

    problem = "qp"
    plots: ClassVar = page.PLOTS
    family: QpFamily
    goal: Goal
    found: Finalist
    candidates: Mapping[str, Setting]
    measured: Mapping[str, Sequence[TimedRun]]
    proof: Guarantee
    out: Path | None

    @property
    def judged(self) -> Sequence[int]:
        return self.split.judged

    @property
    def methods(self) -> dict[str, Summary]:
        limit = self.goal.max_iterations
        return {name: Summary.of(name, each, limit) for name, each in self.measurements.items()}

    @property
    def recommended(self) -> str:
        """The `choice`: "tuned" or "defaults"."""
        return self.choice

    @property
    def settings(self) -> dict[str, Any]:
        """The recommended keywords of `OSQP.setup`, for rows that are scaled by `row_scale`."""
        return dict(self.candidates[self.choice].settings)

    @property
    def row_scale(self) -> Array:
        return self.candidates[self.choice].row_scale

    @property
    def guarantee(self) -> str | None:
        return self.proof.kind if self.choice == TUNED else None

    @property
    def settings_text(self) -> str:
        return spelt_out(self.settings)

    def role(self, index: int) -> str:
        if index in self.family.held_out:
            return "held out"
        return "tuned on" if index in self.family.tuned else "repeated"

    def to_python(self) -> str:
        """The source of a module that sets OSQP up as recommended, and undoes the scaling."""
        return module_text(self.to_dict(), self.family.solved[0].qp.arrays)

    def _paragraphs(self) -> list[tuple[str, str]]:
        if self.choice != TUNED:
            return [("Answer:", self.settings_text)]
        span = f"from {self.row_scale.min():.4g} to {self.row_scale.max():.4g}"
        return [
            ("Answer:", self.settings_text),
            ("Row scale:", f"{span}; the settings are for the scaled rows"),
            ("Proven:", " ".join(self.proof.sentences)),
        ]

    def _places(self) -> list[tuple[str, object]]:
        command = f"admm-tune export {shlex.quote(str(self.out))} --format osqp > tuned.py"
        return [("Page:", Path(self.out or "", "report.html")), ("Module:", command)]

    def _fields(self) -> dict[str, Any]:
        proof, rate, first = self.proof, self.proof.rate, self.family.solved[0].qp
        instances = [
            {
                "name": each.qp.name,
                "role": self.role(index),
                "value": value if math.isfinite(value := each.qp.value(each.x)) else None,
                "iterations": {
                    name: runs[index].iterations for name, runs in self.measured.items()
                },
                "seconds": {name: runs[index].seconds for name, runs in self.measured.items()},
            }
            for index, each in enumerate(self.family.solved)
        ]
        return {
            "recommended": self.choice,
            "osqp": asdict(self.candidates[self.choice]),
            "tuned": {
                "osqp": asdict(self.candidates[TUNED]),
                "guarantee": proof.kind,
                "statement": " ".join(proof.sentences),
                "rate": rate and rate.rho,
                "budget": rate and rate.iterations,
                "certificates": [Path(name) for name in proof.certificates if self.out],
                "point": dict(self.found.point),
                "trials": len(self.tried),
            },
            **asdict(self.goal),
            "variables": first.A.shape[1],
            "rows": first.A.shape[0],
            "blocks": dict(first.blocks),
            "held_out": len(self.family.held_out),
            "scope": self.scope,
            "methods": [*map(asdict, self.methods.values())],
            "instances": instances,
        }

    def further_files(self, pictures: Mapping[str, bytes]) -> dict[str, str | bytes]:
        first = packed(self.family.solved[0].qp.arrays)
        return {INSTANCE: first, "report.html": page.render_page(self, pictures)}
