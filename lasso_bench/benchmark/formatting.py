"""Format the results of a LASSO benchmark as a text table, CSV, JSON or a data frame."""

import csv
import io
import json
from dataclasses import asdict
from typing import TYPE_CHECKING

from certifier.support.summary import Paragraph, Summary
from certifier.support.text import aligned, printable, rounded_up, spreadsheet_text
from lasso_bench.benchmark.records import BenchmarkRecord, MethodResult

if TYPE_CHECKING:
    from pandas import DataFrame

JSON_FORMAT = 1

_PROBLEM_TITLES = {
    "standard": "LASSO",
    "split": "Elastic net (split)",
    "both": "Smoothed LASSO (both)",
}
_TABLE_HEADER = ("method", "iterations", "converged", "time (ms)", "observed rate", "proven rate")
_CSV_HEADER = ("method", "mean_iterations", "std_iterations", "converged", "instances")


def describe_objective(result: BenchmarkRecord) -> str:
    """Return the formula of the function that a benchmark minimised, as plain text."""
    ridge = f" + ½·{result.l2:g}‖x‖²" if result.l2 else ""
    if result.problem_class == "both":
        return f"½‖Fx − b‖²{ridge} + ½m‖x‖² + τ‖x‖₁ with its kinks rounded to curvature L − m"
    return f"½‖Fx − b‖² + τ‖x‖₁{ridge}"


def to_table(result: BenchmarkRecord) -> str:
    """Format a benchmark as text: a title, a row for each method, and every note."""
    lines = [_title(result), aligned(_table(result))]
    for method in result.methods:
        lines += _method_warnings(method, result) + _proof_notes(method)
    lines += _general_warnings(result) + _general_notes(result)
    return "\n".join(lines)


def to_summary(result: BenchmarkRecord) -> Summary:
    """Return what the command prints: which method to take, the table, and the warnings."""
    warnings = [text for method in result.methods for text in _method_warnings(method, result)]
    notes = [text for method in result.methods for text in _proof_notes(method)]
    return Summary(
        advice=_advice(result),
        caption=_title(result),
        table=_table(result),
        warnings=warnings + _general_warnings(result),
        details=[Paragraph("Note:", text) for text in notes + _general_notes(result)],
    )


def _advice(result: BenchmarkRecord) -> str:
    """Name the quickest of the methods that solved every instance, and the shortest in steps."""
    solvers = [method for method in result.methods if method.converged == result.instances]
    if not solvers:
        return "Raise --max-iterations: no method solved every instance."
    quickest = min(solvers, key=lambda method: method.mean_seconds or 0)
    shortest = min(solvers, key=lambda method: method.mean_iterations or 0)
    if quickest is shortest:
        return f"On these problems, take {quickest.name}: it needs the least time and iterations."
    return (
        f"On these problems, {quickest.name} takes the least time, and {shortest.name} the fewest "
        "iterations."
    )


def _table(result: BenchmarkRecord) -> list[tuple[str, ...]]:
    return [_TABLE_HEADER, *(_table_row(method, result.instances) for method in result.methods)]


def _title(result: BenchmarkRecord) -> str:
    ridge = f", l2 = {result.l2:g}" if result.l2 else ""
    noun = "instance" if result.instances == 1 else "instances"
    return (
        f"{_PROBLEM_TITLES[result.problem_class]} {result.rows} × {result.columns}, "
        f"τ = {result.tau:g}{ridge}, median κ = {result.median_kappa:.4g}: "
        f"iterations to Δ < {result.threshold:g} on {result.instances} {noun}"
    )


def _table_row(method: MethodResult, instances: int) -> tuple[str, ...]:
    iterations = milliseconds = observed_rate = certified_rate = "-"
    if method.mean_iterations is not None and method.mean_seconds is not None:
        iterations = f"{method.mean_iterations:.1f}"
        if instances > 1:
            iterations += f" ± {method.std_iterations:4.1f}"
        milliseconds = f"{1000 * method.mean_seconds:.2f}"
    if method.observed_rate is not None:
        observed_rate = f"{method.observed_rate:.4f}"
    if method.certified_rate is not None:
        certified_rate = rounded_up(method.certified_rate)
    return (
        printable(method.name),
        iterations,
        f"{method.converged}/{instances}",
        milliseconds,
        observed_rate,
        certified_rate,
    )


def _method_warnings(method: MethodResult, result: BenchmarkRecord) -> list[str]:
    """Return lines on where a method did not converge, or is known to diverge."""
    failures = []
    if method.diverged:
        failures.append(f"diverged on {method.diverged}")
    if method.capped:
        failures.append(f"hit the cap of {result.max_iterations} on {method.capped}")
    if method.failed:
        failures.append(f"failed on {method.failed} ({method.error})")

    notes = []
    if failures:
        notes.append(printable(f"{method.name}: {', '.join(failures)}; left out of the means."))
    if method.diverges_from:
        if method.diverges_from == result.example_kappa:
            where = "at this κ"
        else:
            where = f"from κ = {method.diverges_from:.4g} on"
        notes.append(printable(f"{method.name} diverges on other problems {where}."))
    return notes


def _proof_notes(method: MethodResult) -> list[str]:
    if method.proven_rate is None:
        return []
    return [f"{method.name} has the rate {rounded_up(method.proven_rate)} by a proof on paper."]


def _general_warnings(result: BenchmarkRecord) -> list[str]:
    notes = []
    if result.trivial:
        notes.append(
            f"τ is so large that x* = 0 on {result.trivial} of the instances, "
            "which take 0 iterations."
        )
    if result.hint:
        notes.append(f"{result.hint}.")
    return notes


def _general_notes(result: BenchmarkRecord) -> list[str]:
    notes = []
    if result.trivial < result.instances:
        notes.append(f"Rates are those of one instance, with κ = {result.example_kappa:.4g}.")
    notes.append(
        f"ADMM and FISTA also need {1000 * result.factor_seconds:.2f} ms per matrix "
        "for m, L and the factorisation."
    )
    return notes


def to_csv(result: BenchmarkRecord) -> str:
    """Return a benchmark's iteration counts as CSV, without times, so a seed fixes the text."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_CSV_HEADER)
    for method in result.methods:
        writer.writerow(
            [
                spreadsheet_text(method.name),
                _csv_number(method.mean_iterations),
                _csv_number(method.std_iterations),
                method.converged,
                result.instances,
            ]
        )
    return text.getvalue()


def _csv_number(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"


def to_json(result: BenchmarkRecord) -> str:
    fields = asdict(result)
    for method in fields["methods"]:
        if method["parameters"]:  # a named tuple, which JSON would write as a list
            method["parameters"] = method["parameters"]._asdict()
    return json.dumps({"format": JSON_FORMAT, **fields}, allow_nan=False)


def to_frame(result: BenchmarkRecord) -> "DataFrame":
    """Return a pandas DataFrame with a row per method: `to_csv`'s columns, times and rates."""
    import pandas as pd

    rows = [
        {
            "method": method.name,
            "mean_iterations": method.mean_iterations,
            "std_iterations": method.std_iterations,
            "converged": method.converged,
            "instances": result.instances,
            "mean_seconds": method.mean_seconds,
            "observed_rate": method.observed_rate,
            "certified_rate": method.certified_rate,
            "proven_rate": method.proven_rate,
        }
        for method in result.methods
    ]
    return pd.DataFrame(rows)
