"""What tuning a family of quadratic programs found."""

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from search.tuning.measurement import TIME, TUNED, Measurement
from search.tuning.qp.certificate import Guarantee
from search.tuning.qp.dataset import FEW, QpFamily, data_mark
from search.tuning.qp.optimize.selection import Candidate
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array
from search.tuning.qp.report import page
from search.tuning.qp.report.coverage import Evidence
from search.tuning.qp.runtime.backends import FLOAT_C, MODULE
from search.tuning.qp.runtime.codegen import INSTANCE, module_text, packed
from search.tuning.qp.runtime.evaluation import Run
from search.tuning.qp.settings import DEFAULTS, OsqpSettings, SolverConfig
from search.tuning.result import TuningResult, spelt_out

FIXED, LIBRARY = "defaults without adaptation", "defaults as a library"
UNSOLVED = "nothing found solves it"
IN_PLAIN, IN_C = "from JSON", "in C"  # further columns: the mean cost in other places


@dataclass(frozen=True)
class Summary:
    """One method on the instances that judge it. An unsolved one counts as the limit."""

    name: str
    iterations: float  # the mean
    worst: float
    unsolved: int
    seconds: float  # the mean
    stops_after: float  # the mean count in plain OSQP, with the JSON's settings

    @classmethod
    def of(cls, name: str, measured: Measurement, limit: float) -> "Summary":
        counts = measured.cost("mean", limit), measured.cost("worst", limit), measured.failed
        return cls(
            name, *counts, measured.further[TIME] / 1e3, measured.further.get(IN_PLAIN, counts[0])
        )


@dataclass(frozen=True, repr=False)
class QpTuning(TuningResult):
    """The result of `tune_qp`: all that `TuningResult` has, and more.

    The answer is `settings` with `row_scale`, and `to_python()` is a module that uses them.
    `family` has the instances, `goal` what was asked for, `found` the best trial and `proof` what
    is proven of it. For each method, `candidates` has its settings, `deliveries` those with their
    stopping test, `measured` its runs in the `place` that judged it, and `curves` its residuals on
    slow instances. `evidence` says how far the instances can be trusted.
    """

    problem = "qp"
    plots: ClassVar = page.PLOTS
    family: QpFamily
    goal: QpOptions
    found: Candidate
    candidates: Mapping[str, OsqpSettings]
    measured: Mapping[str, Sequence[Run | None]]
    proof: Guarantee
    out: Path | None
    deliveries: Mapping[str, SolverConfig] = field(default_factory=dict)
    place: str = MODULE
    evidence: Evidence = field(default_factory=lambda: Evidence([], 0, []))
    curves: Mapping[str, Sequence[Array]] = field(default_factory=dict)

    @property
    def judged(self) -> Sequence[int]:
        return self.split.judged

    @property
    def methods(self) -> dict[str, Summary]:
        limit = self.contest.limit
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
        return "sublinear" if self.choice == TUNED else None

    @property
    def settings_text(self) -> str:
        return spelt_out(self.settings)

    def role(self, index: int) -> str:
        return self._roles.get(index, "not used")

    @cached_property
    def _roles(self) -> dict[int, str]:
        roles = dict.fromkeys(self.family.tuned, "tuned on") | dict.fromkeys(
            self.family.held_out, "held out"
        )
        return (
            roles
            if self.goal.cap
            else dict.fromkeys(range(len(self.family.instances)), "repeated") | roles
        )

    @property
    def warnings(self) -> list[str]:
        """What the measurement does not cover."""
        found = [f"the evidence is thin: {each}" for each in self.evidence.warnings]
        if self.goal.is_single and self.place != FLOAT_C:
            found.append("single precision is unconfirmed, as no C compiler was found; set CC")
        if self.family.has_noisy_row and self.choice == TUNED:
            found.append(
                "a zero row has a bound such as −1e-17, so the JSON's settings turn off OSQP's "
                "test of infeasibility; the module and the C keep it"
            )
        if self.goal.cap:
            found.append(
                "a capped solve tests nothing on its way, so its status is usually 'maximum "
                "iterations reached', also on an infeasible instance"
            )
        ours, theirs = (self.measurements[name].further.get(IN_PLAIN) for name in (TUNED, DEFAULTS))
        if self.choice == TUNED and not self.goal.cap and ours and theirs and ours >= theirs:
            found.append("the JSON's stricter test loses the gain, so use the module or the C")
        return found

    @property
    def verdict(self) -> str:
        """What is recommended and why, what to do next, and what was not covered."""
        warnings = [f"Warning: {each}." for each in self.warnings]
        first = super().verdict
        if (self.shortfall or "").startswith(UNSOLVED):
            first = f"No settings are recommended: {self.shortfall}."
        return " ".join([first, *self._elsewhere(), *self._next_step(), *warnings])

    def _elsewhere(self) -> list[str]:
        ours, theirs = self.measurements[TUNED], self.measurements[DEFAULTS]
        if library := self.measurements.get(LIBRARY):
            costs = [library.cost(of, self.contest.limit) for of in ("mean", "worst")]
            told = f"{costs[0]:.4g} on average and {costs[1]:.4g} at worst"
            if library.failed:
                told = f"{library.failed} of the {len(library.costs)} instances unsolved"
            return [f"That is in float C; as a library, the defaults have {told}."]
        slower = []
        if self.choice == TUNED and ours.further[TIME] > theirs.further[TIME]:
            slower = ["On so small a problem the module's test in Python eats the time saved."]
        if IN_C not in ours.further:
            return slower
        tuned, default = ours.further[IN_C], theirs.further[IN_C]
        means = [
            "at the limit" if c >= self.contest.limit else f"{c:.4g}" for c in (tuned, default)
        ]
        in_c = f"In generated C the mean is {means[0]} if tuned, and {means[1]} by default."
        return [*slower, in_c]

    def _next_step(self) -> list[str]:
        if self.choice == TUNED:
            return []
        ours, theirs = self.measurements[TUNED], self.measurements[DEFAULTS]
        if self.contest.veto and self.goal.is_single:
            step = "try more --trials, a looser --tolerance, more --max-iterations, or double"
        elif self.contest.veto:
            step = "try a looser --tolerance, more --max-iterations, or more --trials"
        elif ours.further.get(IN_C, math.inf) * self.contest.least_gain < theirs.further.get(
            IN_C, 0
        ):
            step = "for generated code, whose ρ does not adapt, export with --settings tuned"
        elif self.goal.objective == "mean" and (ours.worst or 0) > (theirs.worst or math.inf):
            step = "try --objective worst, or give more instances like the slowest"
        else:
            step = (
                "try more --trials or more instances; export --settings tuned gives the best found"
            )
        if self.contest.veto and ours.failed < theirs.failed:
            step += "; the tuned settings fail less often, and export --settings tuned gives them"
        return [f"Next: {step}."]

    def to_python(self, settings: str | None = None) -> str:
        """The source of a module that sets OSQP up, with the "tuned" settings or the "defaults".

        Without `settings`, it has those that are recommended.
        """
        return module_text(self.to_dict(), self.family.exporter.arrays, settings)

    def _paragraphs(self) -> list[tuple[str, str]]:
        is_unsolved = (self.shortfall or "").startswith(UNSOLVED)
        paragraphs = [] if is_unsolved else [("Answer:", self.settings_text)]
        if self.choice == TUNED:
            span = f"from {self.row_scale.min():.4g} to {self.row_scale.max():.4g}"
            paragraphs.append(("Row scale:", f"{span}; the settings are for the scaled rows"))
            paragraphs.append(("Proven:", " ".join(self.proof.sentences)))
        if (tolerance := self.deliveries[self.choice].stop.tolerance) < self.goal.tolerance:
            paragraphs.append(
                ("Tolerance:", f"lowered to {tolerance:g}, to keep x near the solution")
            )
        if self.evidence.inequalities:
            paragraphs.append(("Rows:", self.evidence.rows_text))
        if skipped := self.family.skipped:
            paragraphs.append(
                ("Left out:", f"{len(skipped):,} without a solution, such as {skipped[0]}")
            )
        return paragraphs

    def _places(self) -> list[tuple[str, object]]:
        command = f"admm-tune export {shlex.quote(str(self.out))} --format osqp > tuned.py"
        checking = f"admm-tune check {shlex.quote(str(self.out))} NEW-LOG"
        return [
            ("Page:", Path(self.out or "", "report.html")),
            ("Module:", command),
            ("Check:", checking),
        ]

    def _fields(self) -> dict[str, Any]:
        proof, rate, first = self.proof, self.proof.rate, self.family.instances[0]
        return {
            "recommended": self.choice,
            "osqp": asdict(self.candidates[self.choice]),
            "tuned": {
                **self._delivered(TUNED),
                "guarantee": "sublinear",
                "statement": " ".join(proof.sentences),
                "rate": rate and rate.rho,
                "budget": rate and rate.iterations,
                "certificates": [Path(name) for name in proof.certificates if self.out],
                "point": dict(self.found.point),
                "trials": len(self.tried),
            },
            DEFAULTS: self._delivered(DEFAULTS),
            **asdict(self.goal),
            "sizes": asdict(self.family.exporter.sizes),
            "first_instances": data_mark(self.family.instances[:FEW]),
            "warnings": self.warnings,
            "never_active": self.evidence.never_active,
            "skipped": self.family.skipped,
            "variables": first.A.shape[1],
            "rows": first.A.shape[0],
            "blocks": dict(first.blocks),
            "held_out": len(self.family.held_out),
            "scope": self.scope,
            "methods": [*map(asdict, self.methods.values())],
            "instances": [*map(self._instance, range(len(self.family.instances)))],
        }

    def _delivered(self, name: str) -> dict[str, Any]:
        has_failed = any(run and run.cost(self.goal) is None for run in self.measured[name])
        is_confirmed = self.place == FLOAT_C and not has_failed
        return {**self.deliveries[name].to_dict(), "float_confirmed": is_confirmed}

    def _instance(self, index: int) -> dict[str, Any]:
        solved = self.family.solved[index]
        value = solved.qp.value(solved.x) if solved and solved.is_accurate else math.nan
        runs = {name: run for name, each in self.measured.items() if (run := each[index])}
        return {
            "name": self.family.instances[index].name,
            "role": self.role(index),
            "value": value if math.isfinite(value) else None,
            **{
                key: {name: getattr(run, key) for name, run in runs.items()}
                for key in ("iterations", "seconds", "error")
            },
        }

    def further_files(self, pictures: Mapping[str, bytes]) -> dict[str, str | bytes]:
        first = packed(self.family.exporter.arrays)
        return {INSTANCE: first, "report.html": page.render_page(self, pictures)}
