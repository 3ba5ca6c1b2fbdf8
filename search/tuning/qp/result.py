"""What tuning a family of quadratic programs found: as values, as text and as JSON."""

import json
import math
import shlex
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from certifier.support.text import aligned
from search.tuning.qp.counting import Setting
from search.tuning.qp.export import FORMAT, module_text
from search.tuning.qp.family import Family
from search.tuning.qp.goal import Goal
from search.tuning.qp.guarantee import Guarantee
from search.tuning.qp.measuring import DEFAULTS, TUNED, Measured
from search.tuning.qp.model import Array
from search.tuning.qp.searching import Found


@dataclass(frozen=True)
class Summary:
    """One method on the instances that judge it. An unsolved one counts as the limit."""

    name: str
    iterations: float  # the mean
    worst: int
    unsolved: int
    seconds: float  # the mean
    stops_after: float  # the mean count at which OSQP's own test ends the solve

    @classmethod
    def of(cls, name: str, measured: Sequence[Measured], limit: int) -> "Summary":
        counts = [each.iterations or limit for each in measured]
        return cls(
            name,
            float(np.mean(counts)),
            max(counts),
            sum(each.iterations is None for each in measured),
            float(np.mean([each.seconds for each in measured])),
            float(np.mean([each.stops_after or limit for each in measured])),
        )

    @property
    def cells(self) -> list[str]:
        over = "> " * bool(self.unsolved)
        name = self.name + f" ({self.unsolved} unsolved)" * bool(self.unsolved)
        counts = f"{over}{self.iterations:.1f}", f"{over}{self.worst}"
        return [name, *counts, f"{over}{1e3 * self.seconds:.3g}", f"{self.stops_after:.1f}"]


@dataclass(frozen=True)
class QpTuning:
    """`settings` and `row_scale` are what is recommended: the tuned ones, or OSQP's defaults."""

    family: Family
    goal: Goal
    found: Found
    candidates: Mapping[str, Setting]  # by method, as is `measured`
    measured: Mapping[str, Sequence[Measured]]  # on every instance
    proof: Guarantee  # of the tuned settings
    out: Path | None

    COLUMNS = ("method", "mean", "worst", "mean ms", "own stop")

    @property
    def judged(self) -> Sequence[int]:
        return self.family.held_out or self.family.tuned

    @cached_property
    def methods(self) -> dict[str, Summary]:
        return {
            name: Summary.of(name, [runs[index] for index in self.judged], self.goal.max_iterations)
            for name, runs in self.measured.items()
        }

    @property
    def shortfall(self) -> str | None:
        """Why the defaults are recommended, if they are."""
        ours, theirs = self.methods[TUNED], self.methods[DEFAULTS]
        if ours.unsolved == theirs.unsolved == len(self.judged):
            return f"neither reaches the tolerance within {self.goal.max_iterations:,} iterations"
        if ours.unsolved > theirs.unsolved:
            return "the tuned settings leave more instances unsolved"
        if self.goal.objective == "mean" and ours.iterations >= theirs.iterations:
            return "the tuned settings take no fewer iterations"
        if self.goal.objective == "worst" and ours.worst >= theirs.worst:
            return "the tuned settings are no better on their worst instance"
        if ours.worst > theirs.worst:
            return "the tuned settings win on average, but not in the worst case"
        return None

    @property
    def recommended(self) -> str:
        return DEFAULTS if self.shortfall else TUNED

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.candidates[self.recommended].settings)

    @property
    def row_scale(self) -> Array:
        return self.candidates[self.recommended].row_scale

    @property
    def guarantee(self) -> str | None:
        """Of what is recommended: `linear`, `sublinear`, or None for a ρ that adapts."""
        return None if self.shortfall else self.proof.kind

    @property
    def verdict(self) -> str:
        if self.shortfall:
            return f"Keep OSQP's defaults: {self.shortfall}."
        ours, theirs = self.methods[TUNED], self.methods[DEFAULTS]
        at_least = "at least " * (theirs.unsolved > 0 == ours.unsolved)
        return (
            f"Use the tuned settings: OSQP's defaults take {at_least}"
            f"{theirs.iterations / ours.iterations:.1f} times the iterations on average, "
            f"{theirs.worst / ours.worst:.1f} times in the worst case, and "
            f"{theirs.seconds / ours.seconds:.1f} times the time."
        )

    @property
    def scope(self) -> str:
        """What was counted, and on what."""
        held_out, tuned = len(self.family.held_out), len(self.family.tuned)
        where = (
            f"on {held_out} held-out instance{'s' * (held_out > 1)} (tuned on {tuned} more)"
            if held_out
            else "on the instance itself: nothing was held out, which flatters the tuning"
        )
        goal = self.goal
        return f"Iterations in OSQP to {goal.tolerance:g} from {goal.start} starts, {where}"

    @property
    def description(self) -> str:
        rows, variables = self.family.solved[0].qp.A.shape
        count = len(self.family.solved)
        matrices = "" if self.family.is_shared else ", and matrices that vary"
        return (
            f"{count} instance{'s' * (count > 1)} with {variables:,} variables and "
            f"{rows:,} rows{matrices}"
        )

    @property
    def settings_text(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self.settings.items())

    def role(self, index: int) -> str:
        if index in self.family.held_out:
            return "held out"
        return "tuned on" if index in self.family.tuned else "repeated"

    def to_dict(self) -> dict[str, Any]:
        def osqp(name: str) -> dict[str, Any]:
            setting = self.candidates[name]
            return {"settings": dict(setting.settings), "row_scale": setting.row_scale.tolist()}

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
            "format": FORMAT,
            "problem": "qp",
            "recommended": self.recommended,
            "verdict": self.verdict,
            "osqp": osqp(self.recommended),
            "guarantee": self.guarantee,
            "tuned": {
                "osqp": osqp(TUNED),
                "guarantee": proof.kind,
                "statement": " ".join(proof.sentences),
                "rate": rate and rate.rho,
                "budget": rate and rate.iterations,
                "certificates": [str(self.out / name) for name in proof.certificates if self.out],
                "point": dict(self.found.point),
                "trials": self.found.trials,
            },
            **asdict(self.goal),
            "variables": first.A.shape[1],
            "rows": first.A.shape[0],
            "blocks": dict(first.blocks),
            "held_out": len(self.family.held_out),
            "scope": self.scope,
            "methods": [*map(asdict, self.methods.values())],
            "instances": instances,
            "out": self.out and str(self.out),
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_python(self) -> str:
        """The source of a module that sets OSQP up as recommended, and undoes the scaling."""
        return module_text(self.to_dict(), self.family.solved[0].qp.arrays)

    def __str__(self) -> str:
        def paragraph(label: str, text: str) -> str:
            return textwrap.fill(
                text, 100, initial_indent=f"{label:13}", subsequent_indent=" " * 13
            )

        table = aligned([self.COLUMNS, *(summary.cells for summary in self.methods.values())])
        lines = [self.description, "", f"{self.scope}:", table, ""]
        lines += [paragraph("Verdict:", self.verdict), paragraph("Settings:", self.settings_text)]
        if not self.shortfall:
            span = f"from {self.row_scale.min():.4g} to {self.row_scale.max():.4g}"
            lines.append(paragraph("Row scale:", f"{span}; the settings are for the scaled rows"))
            lines.append(paragraph("Proven:", " ".join(self.proof.sentences)))
        if self.out:
            folder = shlex.quote(str(self.out))
            lines += [
                "",
                f"Page:        {self.out / 'report.html'}",
                f"Module:      admm-tune export {folder} --format osqp > tuned.py",
            ]
        return "\n".join(lines)
