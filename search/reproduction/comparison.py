"""Ours beside the published values: as text to read, and as CSV."""

import csv
import io

from certifier.support.text import aligned, rounded_up
from lasso_bench import BenchmarkResult, MethodResult
from search.reproduction import published
from search.reproduction.lasso import paper_name
from search.reproduction.rates import BEST, FREE, LAW, PLOTTED, Curve, Curves

_PRINTED_TO = 1e-3  # the published κ and ρ are rounded, and come from a bisection


def comparison_text(curves: Curves, lasso: BenchmarkResult) -> str:
    sections = [
        f"Published values: {published.CREDIT}.",
        _rate_table(curves),
        _parameter_table(curves),
        "\n".join(_findings(curves)),
        _iteration_table(lasso),
    ]
    return "\n\n".join(sections)


def _rate_table(curves: Curves) -> str:
    rows = [["Figure, curve: ours", "last κ", "published ρ", "our ρ", "lower bound", "largest gap"]]
    for (figure, theirs, ours), curve in curves.items():
        kappa, last = max(curve.results.items())
        gap = max(abs(rho - curve.published[k]) for k, rho in curve.rates.items())
        rho = "none" if last.rho is None else rounded_up(last.rho)
        figures = f"{curve.published[kappa]:.4f}", rho, f"{last.lower_bound:.4f}", f"{gap:.4f}"
        rows.append([f"{figure}, {theirs}: {ours}", f"{kappa:g}", *figures])
    note = "The gap is between the published and our ρ, over every κ that was computed."
    return f"{aligned(rows)}\n{note}"


def _parameter_table(curves: Curves) -> str:
    rows = [["Figure 2: parameters", "κ", "ν1", "ν2", "α", "status"]]
    for (figure, theirs, ours), curve in curves.items():
        if ours == FREE or (ours in (BEST, PLOTTED, LAW) and (figure, theirs, LAW) in curves):
            kappa, last = max(curve.results.items())
            values = (f"{last.parameters[name]:.4g}" for name in ("nu1", "nu2", "alpha"))
            rows.append([f"{theirs}: {ours}", f"{kappa:g}", *values, last.status])
    return aligned(rows)


def _findings(curves: Curves) -> list[str]:
    lines = []
    for (_, theirs, ours), curve in curves.items():
        diverging = [k for k, result in curve.results.items() if result.status == "diverges"]
        if diverging and ours in (PLOTTED, LAW):
            lines.append(
                f"{theirs}, with {ours}, diverges on a quadratic {_where(diverging, curve)}."
            )
    for (figure, theirs, ours), curve in curves.items():
        if ours == BEST and (figure, theirs, LAW) in curves:
            bounds = {k: r.lower_bound for k, r in curves[figure, theirs, PLOTTED].results.items()}
            below = [k for k, bound in bounds.items() if curve.published[k] < bound - _PRINTED_TO]
            if below:
                lines.append(
                    f"{theirs}: Figure 2's parameters are slower on a quadratic than Figure "
                    f"{figure} says {_where(below, curve)}."
                )
    return lines


def _where(kappas: list[float], curve: Curve) -> str:
    return f"at {len(kappas)} of {len(curve.results)} κ, from {min(kappas):g}"


def _iteration_table(lasso: BenchmarkResult) -> str:
    theirs = published.mean_iterations()
    order = {name: index for index, name in enumerate(theirs)}
    rows = [["Table 3: mean iterations", "published", "ours", "converged", "certified ρ"]]
    for method in sorted(lasso.methods, key=lambda m: order.get(paper_name(m.name), len(order))):
        name, rho = paper_name(method.name), method.certified_rate
        rows.append(
            [
                name,
                f"{theirs[name]:.2f}" if name in theirs else "-",
                _mean(method),
                f"{method.converged}/{lasso.instances}",
                "-" if rho is None else rounded_up(rho),
            ]
        )
    return (
        f"{aligned(rows)}\n"
        f"Ours are mean ± standard deviation over the instances that converged (median κ = "
        f"{lasso.median_kappa:.0f}).\nρ is for the instance of Figure 5, with κ = "
        f"{lasso.example_kappa:.0f}. The paper's source has no data for that figure."
    )


def _mean(method: MethodResult) -> str:
    if method.mean_iterations is None:
        return "-"
    return f"{method.mean_iterations:.2f} ± {method.std_iterations:4.1f}"


def rates_csv(curves: Curves) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    parameters = ["nu1", "nu2", "alpha"]
    header = ["figure", "curve", "ours", "kappa", "published_rho", "rho", "lower_bound"]
    writer.writerow([*header, *parameters])
    for names, curve in curves.items():
        for kappa, result in curve.results.items():
            rates = curve.published[kappa], result.rho, result.lower_bound
            writer.writerow([*names, kappa, *rates, *map(result.parameters.get, parameters)])
    return text.getvalue()
