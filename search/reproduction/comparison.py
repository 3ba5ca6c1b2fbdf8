"""Tabulate our results beside those of Tavakoli et al. (arXiv:2511.21210), as text and as CSV."""

import csv
import io
from pathlib import Path

from certifier.support.summary import Paragraph, Summary
from certifier.support.text import aligned, rounded_up
from lasso_bench import BenchmarkResult, MethodResult
from search.reproduction import published
from search.reproduction.lasso import paper_name
from search.reproduction.rates import GRID_SEARCHES, Curve, Curves, Variant

_PARAMETERS = ("nu1", "nu2", "alpha")
_PUBLISHED_ACCURACY = 1e-3  # the published κ and ρ are rounded, and come from a bisection
_GAP = "The gap is between the published and our ρ, over every κ that was computed."


def comparison_text(curves: Curves, lasso: BenchmarkResult) -> str:
    """Return comparison.txt: tables of our and the published results, and where they disagree."""
    sections = [
        f"Published values: {published.CREDIT}.",
        f"{aligned(_rate_table(curves))}\n{_GAP}",
        _parameter_table(curves),
        "\n".join([*_divergence_notes(curves), *_slower_than_published_notes(curves)]),
        _iteration_table(lasso),
    ]
    return "\n\n".join(sections)


def comparison_summary(curves: Curves, lasso: BenchmarkResult, out: Path) -> Summary:
    """Return what is printed: where the paper is wrong, and our rates beside its own."""
    return Summary(
        advice=f"Compare the figures with those of {published.CREDIT}. {_GAP}",
        table=_rate_table(curves),
        warnings=[*_divergence_notes(curves), *_slower_than_published_notes(curves)],
        details=[_parameter_table(curves), _iteration_table(lasso)],
        commands=[
            Paragraph("Figures:", str(out / "figures")),
            Paragraph("Points:", str(out / "rates.csv")),
            Paragraph("Details:", str(out / "comparison.txt")),
        ],
    )


def _rate_table(curves: Curves) -> list[list[str]]:
    """Return a table of our and the paper's rate at each curve's last κ, and their largest gap."""
    rows = [["Figure, curve: ours", "last κ", "published ρ", "our ρ", "lower bound", "largest gap"]]
    for key, curve in curves.items():
        last_kappa = max(curve.results)
        last = curve.results[last_kappa]
        gap = max(abs(rho - curve.published[kappa]) for kappa, rho in curve.rates.items())
        rows.append(
            [
                f"{key.figure}, {key.name}: {key.variant}",
                f"{last_kappa:g}",
                f"{curve.published[last_kappa]:.4f}",
                "none" if last.rho is None else rounded_up(last.rho),
                f"{last.lower_bound:.4f}",
                f"{gap:.4f}",
            ]
        )
    return rows


def _parameter_table(curves: Curves) -> str:
    """Return a table of our and the paper's parameters for its grid searches, at the largest κ."""
    rows = [["Figure 2: parameters", "κ", "ν1", "ν2", "α", "status"]]
    for search in GRID_SEARCHES:
        for key, curve in curves.items():
            if key.figure != search.figure or key.name != search.method:
                continue
            last_kappa = max(curve.results)
            last = curve.results[last_kappa]
            values = [f"{last.parameters[name]:.4g}" for name in _PARAMETERS]
            rows.append([f"{key.name}: {key.variant}", f"{last_kappa:g}", *values, last.status])
    return aligned(rows)


def _divergence_notes(curves: Curves) -> list[str]:
    """Return a sentence for each set of published parameters that diverges at some κ."""
    notes = []
    for key, curve in curves.items():
        diverging = curve.diverging_kappas()
        if diverging and key.variant in (Variant.PLOTTED, Variant.LAW):
            where = _describe_kappas(diverging, curve)
            notes.append(f"{key.name}, with {key.variant}, diverges on a quadratic {where}.")
    return notes


def _slower_than_published_notes(curves: Curves) -> list[str]:
    """Return a sentence for each of the paper's grid searches whose rates and parameters disagree.

    They do if the published parameters are slower on a quadratic problem than the published rate.
    """
    notes = []
    for search in GRID_SEARCHES:
        curve = curves[search.key(Variant.PLOTTED)]
        too_slow = [
            kappa
            for kappa, result in curve.results.items()
            if curve.published[kappa] < result.lower_bound - _PUBLISHED_ACCURACY
        ]
        if too_slow:
            notes.append(
                f"{search.method}: Figure 2's parameters are slower on a quadratic than Figure "
                f"{search.figure} says {_describe_kappas(too_slow, curve)}."
            )
    return notes


def _describe_kappas(kappas: list[float], curve: Curve) -> str:
    return f"at {len(kappas)} of {len(curve.results)} κ, from {min(kappas):g}"


def _iteration_table(lasso: BenchmarkResult) -> str:
    """Return the paper's Table 3 with our mean iterations beside it, and then our other methods."""
    published_means = published.mean_iterations()
    positions = {name: index for index, name in enumerate(published_means)}

    def position(method: MethodResult) -> int:
        return positions.get(paper_name(method.name), len(positions))

    rows = [["Table 3: mean iterations", "published", "ours", "converged", "proven rate"]]
    for method in sorted(lasso.methods, key=position):
        name = paper_name(method.name)
        rows.append(
            [
                name,
                f"{published_means[name]:.2f}" if name in published_means else "-",
                _mean_and_deviation(method),
                f"{method.converged}/{lasso.instances}",
                "-" if method.certified_rate is None else rounded_up(method.certified_rate),
            ]
        )
    return (
        f"{aligned(rows)}\n"
        f"Ours are mean ± standard deviation over the instances that converged (median κ = "
        f"{lasso.median_kappa:.0f}).\nρ is for the instance of Figure 5, with κ = "
        f"{lasso.example_kappa:.0f}. The paper's source has no data for that figure."
    )


def _mean_and_deviation(method: MethodResult) -> str:
    if method.mean_iterations is None:
        return "-"
    return f"{method.mean_iterations:.2f} ± {method.std_iterations:4.1f}"


def rates_csv(curves: Curves) -> str:
    """Return rates.csv: the published rate, ours and our parameters at every computed point."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["figure", "curve", "ours", "kappa", "published_rho", "rho", "lower_bound", *_PARAMETERS]
    )
    for key, curve in curves.items():
        for kappa, result in curve.results.items():
            rates = [curve.published[kappa], result.rho, result.lower_bound]
            parameters = [result.parameters.get(name) for name in _PARAMETERS]
            writer.writerow([key.figure, key.name, key.variant, kappa, *rates, *parameters])
    return text.getvalue()
