"""What tuning found: as values, as text, as JSON and as CSV."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from certifier import Certificate
from certifier.text import aligned, rounded_up
from lasso_bench import Parameters

FORMAT = 1
CERTIFICATE = "certificates/tuned.json"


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
    """`parameters` are in the user's units. `certificate` is for m = 1, so it has nu1 · m."""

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

    def to_json(self) -> str:
        plain = "m L kappa rho tau l2 standardized max_rho sides max_iterations"
        fields = {
            "format": FORMAT,
            **self.parameters._asdict(),
            **{name: getattr(self, name) for name in plain.split()},
            "iterations": self.methods[0].iterations,
            "methods": [*map(asdict, self.methods)],
            "certificate": self.out and str(self.out / CERTIFICATE),
            "out": self.out and str(self.out),
        }
        return json.dumps(fields, allow_nan=False)

    def front_csv(self) -> str:
        rows = [(*point.parameters, point.rho, point.iterations) for point in self.front]
        lines = ["nu1,nu2,alpha,rho,iterations", *(",".join(map(repr, row)) for row in rows)]
        return "\n".join(lines) + "\n"

    def __str__(self) -> str:
        nu1, nu2, alpha = self.parameters
        scope = "the standardized data" if self.standardized else "the data as given"
        lines = [
            f"m = {self.m:.6g}, L = {self.L:.6g}, κ = {self.kappa:.6g} for {scope}, "
            f"with τ = {self.tau:.6g} and l2 = {self.l2:g}",
            "",
            f"Recommended:  nu1 = {nu1!r}  nu2 = {nu2!r}  alpha = {alpha!r}"
            f"  (the usual penalty is 1/nu1 = {1 / nu1:.6g})",
            f"Proven:       rate ρ = {rounded_up(self.rho)} for every right-hand side and every τ",
            "",
            f"Iterations to a relative error of 1e-4, {self.sides}:",
            self._table(),
        ]
        if self.out:
            lines += [
                "",
                f"Certificate:  {self.out / CERTIFICATE}  (for m = 1: it has nu1·m)",
                f"Front:        {self.out / 'figures' / 'front.png'}, {self.out / 'front.csv'}",
            ]
        return "\n".join(lines)

    def _table(self) -> str:
        def count(mean: float | None) -> str:
            return f"not within {self.max_iterations}" if mean is None else f"{mean:.1f}"

        rows = [["method", "held out", *["your targets"] * self.resampled, "certified ρ"]]
        for method in self.methods:
            own = [count(method.own_iterations)] * self.resampled
            rate = "none" if method.rho is None else rounded_up(method.rho)
            rows.append([method.name, count(method.iterations), *own, rate])
        return aligned(rows)
