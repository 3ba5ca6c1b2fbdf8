"""What tuning found: as values, as text, as JSON and as CSV."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from certifier import Certificate
from certifier.support.text import aligned, rounded_up
from lasso_bench import Parameters

FORMAT = 2
CERTIFICATE, RECOMMENDED = "certificates/tuned.json", "certificates/recommended.json"


@dataclass(frozen=True)
class Method:
    """Mean iterations to Δ < 1e-4; None where a right-hand side diverged or met the cap."""

    name: str
    rho: float | None
    iterations: float | None  # on right-hand sides that were not tuned on
    own_iterations: float | None  # on the user's targets, where the others are resampled


@dataclass(frozen=True)
class FrontPoint:
    parameters: Parameters
    rho: float
    iterations: float  # on the right-hand sides that were tuned on


@dataclass(frozen=True)
class Tuning:
    """`parameters` are in the user's units. `certificate` is for m = 1, so it has nu1 · m.

    They are the best with one penalty, if one can meet `max_rho`. `recommended` is the best of
    all, as a mapping for `lasso_bench.solve` that also has its own `rho` and `certificate`.
    """

    parameters: Parameters
    rho: float
    certificate: Certificate
    m: float
    L: float
    kappa: float
    tau: float
    l2: float
    standardized: bool
    max_rho: float | None
    methods: Sequence[Method]  # the tuned parameters first
    front: Sequence[FrontPoint]
    sides: str  # what was tuned on, and what was measured on
    resampled: bool
    max_iterations: int
    out: Path | None
    recommended: Mapping[str, Any] = field(default_factory=dict)
    rows: int = 0
    columns: int = 0
    names: Sequence[str] | None = None  # of the columns
    notes: Sequence[str] = ()  # what was left out or assumed

    @property
    def guarantee(self) -> str:
        return "linear" if self.rho < 1 else "sublinear"

    @property
    def recommended_file(self) -> str:
        return CERTIFICATE if self.recommended["certificate"] is self.certificate else RECOMMENDED

    def to_json(self) -> str:
        plain = "m L kappa rho guarantee tau l2 standardized max_rho sides max_iterations"
        proof = self.out and str(self.out / self.recommended_file)
        fields = {
            "format": FORMAT,
            "problem": "lasso",
            **self.parameters._asdict(),
            **{name: getattr(self, name) for name in f"{plain} rows columns names notes".split()},
            "iterations": self.methods[0].iterations,
            "methods": [*map(asdict, self.methods)],
            "recommended": _finite({**self.recommended, "certificate": proof}),
            "certificate": self.out and str(self.out / CERTIFICATE),
            "out": self.out and str(self.out),
        }
        return json.dumps(_finite(fields), allow_nan=False, default=np.ndarray.tolist)

    def front_csv(self) -> str:
        rows = [(*point.parameters, point.rho, point.iterations) for point in self.front]
        lines = ["nu1,nu2,alpha,rho,iterations", *(",".join(map(repr, row)) for row in rows)]
        return "\n".join(lines) + "\n"

    def __str__(self) -> str:
        scope = "the standardized data" if self.standardized else "the data as given"
        lines = [
            f"{self.rows:,} rows and {self.columns:,} columns: m = {self.m:.6g}, L = {self.L:.6g}, "
            f"κ = {self.kappa:.6g} for {scope}, with τ = {self.tau:.6g} and l2 = {self.l2:g}",
            "",
            *self._recommendation(),
            "",
            f"Iterations to a relative error of 1e-4, {self.sides}:",
            self._table(),
        ]
        if self.out:
            m = self.recommended["m"]
            scaled = f"  (for m = 1: it has the step times {m:.6g})" if m else ""
            lines += [
                "",
                f"Certificate:  {self.out / self.recommended_file}{scaled}",
                f"Front:        {self.out / 'figures' / 'front.png'}, {self.out / 'front.csv'}",
            ]
        return "\n".join(lines)

    def _recommendation(self) -> list[str]:
        best, indent = self.recommended, " " * 14
        step, rest = best["step"], f"nu2 = {best['nu2']!r}  alpha = {best['alpha']!r}"
        if best["per_coordinate"]:
            lines = [
                f"Recommended:  nu1_j = {step!r} / (‖F_j‖² + l2) for column j  {rest}",
                f"{indent}a penalty 1/nu1_j for each coordinate: the same problem, with "
                f"κ = {best['kappa']:.6g}",
            ]
        else:
            penalty = f"(the usual penalty is 1/nu1 = {1 / step:.6g})"
            lines = [f"Recommended:  nu1 = {step!r}  {rest}  {penalty}"]
        if best["problem_class"] == "split":
            lines.append(
                f"{indent}in the split class: the elastic net in the x-step, then the loss"
            )
        proven = f"rate ρ = {rounded_up(best['rho'])}"
        if best["guarantee"] == "sublinear":
            proven = "convergence (sublinear: the least squared step of k falls as 1/k)"
        lines.append(f"Proven:       {proven} for every right-hand side and every τ")
        if self.recommended_file != CERTIFICATE:
            nu1, nu2, alpha = self.parameters
            lines.append(f"Or, `tuned`:  nu1 = {nu1!r}  nu2 = {nu2!r}  alpha = {alpha!r}")
        return lines

    def _table(self) -> str:
        def count(mean: float | None) -> str:
            return f"not within {self.max_iterations}" if mean is None else f"{mean:.1f}"

        rows = [["method", "held out", *["your targets"] * self.resampled, "certified ρ"]]
        for method in self.methods:
            own = [count(method.own_iterations)] * self.resampled
            rate = "none" if method.rho is None else rounded_up(method.rho)
            rate = "sublinear" if method.rho == 1 else rate
            rows.append([method.name, count(method.iterations), *own, rate])
        return aligned(rows)


def _finite(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so such a κ is null."""
    return fields | {"kappa": fields["kappa"] if math.isfinite(fields["kappa"]) else None}
