"""What a benchmark found, as values, as a table, as CSV and as JSON."""

import csv
import io
import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from certifier.support.text import aligned, printable, rounded_up, short_repr, spreadsheet_text
from lasso_bench.solver.iterations import Parameters

if TYPE_CHECKING:
    from pandas import DataFrame

JSON_FORMAT = 1
_PROBLEMS = {"standard": "LASSO", "split": "Elastic net (split)", "both": "Smoothed LASSO (both)"}


@dataclass(frozen=True)
class MethodResult:
    """One method. Means are over the instances on which it converged, and None without any."""

    name: str
    mean_iterations: float | None
    std_iterations: float | None
    mean_seconds: float | None  # without the factorisation
    converged: int
    diverged: int
    capped: int
    failed: int  # instances on which a law raised or gave invalid parameters
    error: str | None  # the first such failure
    # The rest is of the example: the first instance with x* ≠ 0.
    parameters: Parameters | None
    observed_rate: float | None
    certified_rate: float | None
    errors: tuple[float, ...]  # Δ_0 = 1, Δ_1, …; empty if there was no run
    unit_parameters: dict[str, float] | None = None  # by name, for m = 1
    diverges_from: float | None = None  # a κ from which the class has problems where it diverges
    proven_rate: float | None = None  # by a theorem on paper, with no certificate

    def __repr__(self) -> str:
        return short_repr(
            self,
            name=repr(self.name),
            mean_iterations=self.mean_iterations,
            converged=self.converged,
            diverged=self.diverged or None,
            capped=self.capped or None,
            failed=self.failed or None,
            certified_rate=None if self.certified_rate is None else rounded_up(self.certified_rate),
        )


@dataclass(frozen=True)
class BenchmarkResult:
    methods: tuple[MethodResult, ...]
    instances: int
    trivial: int  # instances with x* = 0, which take every method 0 iterations
    rows: int
    columns: int
    tau: float
    l2: float
    seed: int | None  # None for given data
    threshold: float
    max_iterations: int
    median_kappa: float
    example_kappa: float
    factor_seconds: float  # mean time to factorise and to bound m and L
    hint: str | None
    problem_class: str = "standard"

    @property
    def objective(self) -> str:
        """What was minimised, as plain text."""
        ridge = f" + ½·{self.l2:g}‖x‖²" if self.l2 else ""
        if self.problem_class == "both":
            return f"½‖Fx − b‖²{ridge} + ½m‖x‖² + τ‖x‖₁ with its kinks rounded to curvature L − m"
        return f"½‖Fx − b‖² + τ‖x‖₁{ridge}"

    def __getitem__(self, name: str) -> MethodResult:
        return {method.name: method for method in self.methods}[name]

    def table(self) -> str:
        """The results for a terminal, with a line on each method that did not always converge."""
        header = ("method", "iterations", "converged", "time (ms)", "observed ρ", "certified ρ")
        rows = [header, *(self._row(method) for method in self.methods)]
        ridge = f", l2 = {self.l2:g}" if self.l2 else ""
        instances = "instance" if self.instances == 1 else "instances"
        lines = [
            f"{_PROBLEMS[self.problem_class]} {self.rows} × {self.columns}, "
            f"τ = {self.tau:g}{ridge}, "
            f"median κ = {self.median_kappa:.4g}: iterations to Δ < {self.threshold:g} "
            f"on {self.instances} {instances}",
            aligned(rows),
        ]
        return "\n".join(lines + self._notes())

    def _row(self, method: MethodResult) -> tuple[str, ...]:
        iterations = seconds = "-"
        if method.mean_iterations is not None and method.mean_seconds is not None:
            spread = f" ± {method.std_iterations:4.1f}" if self.instances > 1 else ""
            iterations = f"{method.mean_iterations:.1f}{spread}"
            seconds = f"{1000 * method.mean_seconds:.2f}"
        return (
            printable(method.name),
            iterations,
            f"{method.converged}/{self.instances}",
            seconds,
            "-" if method.observed_rate is None else f"{method.observed_rate:.4f}",
            "-" if method.certified_rate is None else rounded_up(method.certified_rate),
        )

    def _notes(self) -> list[str]:
        notes = []
        for method in self.methods:
            troubles = (
                (method.diverged, f"diverged on {method.diverged}"),
                (method.capped, f"hit the cap of {self.max_iterations} on {method.capped}"),
                (method.failed, f"failed on {method.failed} ({method.error})"),
            )
            if told := ", ".join(text for count, text in troubles if count):
                notes.append(printable(f"{method.name}: {told}; left out of the means."))
            if method.proven_rate is not None:
                rate = rounded_up(method.proven_rate)
                notes.append(f"{method.name} has the rate {rate} by a proof on paper.")
            if method.diverges_from:
                is_here = method.diverges_from == self.example_kappa
                where = "at this κ" if is_here else f"from κ = {method.diverges_from:.4g} on"
                notes.append(printable(f"{method.name} diverges on other problems {where}."))
        if self.trivial:
            notes.append(
                f"τ is so large that x* = 0 on {self.trivial} of the instances, "
                "which take 0 iterations."
            )
        if self.trivial < self.instances:
            notes.append(f"Rates are those of one instance, with κ = {self.example_kappa:.4g}.")
        notes.append(
            f"ADMM and FISTA also need {1000 * self.factor_seconds:.2f} ms per matrix "
            "for m, L and the factorisation."
        )
        return [*notes, f"{self.hint}."] if self.hint else notes

    def to_csv(self) -> str:
        """The text of lasso.csv. It holds no times, so a seed always gives the same text."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["method", "mean_iterations", "std_iterations", "converged", "instances"])
        for method in self.methods:
            name = spreadsheet_text(method.name)
            figures = (method.mean_iterations, method.std_iterations)
            cells = ["" if figure is None else f"{figure:.2f}" for figure in figures]
            writer.writerow([name, *cells, method.converged, self.instances])
        return text.getvalue()

    def to_json(self) -> str:
        fields = asdict(self)
        for method in fields["methods"]:
            method["parameters"] = method["parameters"] and method["parameters"]._asdict()
        return json.dumps({"format": JSON_FORMAT, **fields}, allow_nan=False)

    def to_frame(self) -> "DataFrame":
        """A pandas DataFrame with a row for each method. It starts with lasso.csv's columns."""
        import pandas as pd

        rows = [
            {
                "method": method.name,
                "mean_iterations": method.mean_iterations,
                "std_iterations": method.std_iterations,
                "converged": method.converged,
                "instances": self.instances,
                "mean_seconds": method.mean_seconds,
                "observed_rate": method.observed_rate,
                "certified_rate": method.certified_rate,
                "proven_rate": method.proven_rate,
            }
            for method in self.methods
        ]
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        return short_repr(
            self,
            mean_iterations={method.name: method.mean_iterations for method in self.methods},
            instances=self.instances,
            rows=self.rows,
            columns=self.columns,
            tau=self.tau,
        )

    def __str__(self) -> str:
        return self.table()
