"""The paper's five figures. Hollow markers are the published values, and lines are ours."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lasso_bench import BenchmarkResult
from search.plotting import style
from search.report.lasso_plot import plot_errors
from search.reproduction import published
from search.reproduction.lasso import paper_name
from search.reproduction.published import OVER_RELAXED
from search.reproduction.rates import BEST, FREE, LIFTED, MATCHING_ORDERS, PLOTTED, Curves

# A method has one look in every figure.
_METHODS = ("ADMM", "A-ADMM (GS)", "OR-A-ADMM (GS)", "OR-ADMM", "A-ADMM (NM)", "A-ADMM (TM)")
_LOOKS = {name: style.series_look(index) for index, name in enumerate(_METHODS)}
_GRID_SEARCHES = (("3", "A-ADMM (GS)", 1.0), ("4", "OR-A-ADMM (GS)", OVER_RELAXED))
_KEY = "markers: published; solid lines: ours"


def draw_figures(curves: Curves, lasso: BenchmarkResult, folder: Path) -> None:
    with style.plot_style():
        figures = {
            "1": _orders(curves),
            "2a": _parameter(curves, "nu1", "ν₁, for m = 1", "2a"),
            "2b": _parameter(curves, "nu2", "ν₂", "2b"),
            "3": _accelerated(curves),
            "4": _over_relaxed(curves),
            "5": _errors(lasso),
        }
        for number, axes in figures.items():
            if axes:
                style.save_figure(axes, folder, f"figure-{number}")


def _line(axes: Axes, values: Mapping[float, float], **look: Any) -> Any:
    return axes.plot(list(values), list(values.values()), **look)[0]


def _pair(
    axes: Axes, theirs: Mapping[float, float], ours: Mapping[float, float], look: dict[str, Any]
) -> Any:
    _line(axes, ours, color=look["color"])
    _line(axes, theirs, **look, ls="", mfc="white", zorder=3)
    return style.swatch(**look, mfc="white")


def _finish(axes: Axes, legend: style.Legend) -> Axes:
    style.kappa_axis(axes, *axes.dataLim.intervalx)
    style.add_legend(axes, legend)
    return axes


def _rate_axes(number: str) -> Axes:
    axes = style.new_axes(style.KAPPA_LABEL, "rate ρ", f"Figure {number} ({_KEY})")
    axes.axhline(1, color=style.GREY, linewidth=0.8)
    return axes


def _orders(curves: Curves) -> Axes:
    axes = _rate_axes("1")
    legend: style.Legend = []
    for index, (theirs, order) in enumerate(MATCHING_ORDERS.items()):
        curve = curves["1", f"order {theirs}", f"order {order}"]
        handle = _pair(axes, curve.published, curve.rates, style.series_look(index))
        legend.append((f"their order {theirs}, our order {order}", handle))
    for label, values, look in (
        ("our order 0", curves["1", "order 0", "order 0"].rates, style.baseline_look(0)),
        ("our lifted test", curves["1", "order 4", LIFTED].rates, style.baseline_look(1)),
        ("Nesterov's gradient method", _nesterov_rates(), style.FLOOR_LOOK),
    ):
        legend.append((label, _line(axes, values, **look)))
    axes.set_ylim(0.45, 1.2)
    return _finish(axes, legend)


def _nesterov_rates() -> dict[float, float]:
    """√(1 − √(2κ − 1)/κ), which the paper quotes for comparison."""
    kappas = published.curve("1", "Nesterov's method")
    return {kappa: (1 - (2 * kappa - 1) ** 0.5 / kappa) ** 0.5 for kappa in kappas}


def _parameter(curves: Curves, name: str, label: str, number: str) -> Axes:
    axes = style.new_axes(style.KAPPA_LABEL, label, f"Figure {number} ({_KEY})")
    legend: style.Legend = []
    for figure, method, alpha in _GRID_SEARCHES:
        theirs, look = published.grid_curve(name, alpha), _LOOKS[method]
        ours = {k: r.parameters[name] for k, r in curves[figure, method, BEST].results.items()}
        legend.append((f"α = {alpha:g}", _pair(axes, theirs, ours, look)))
        grid = np.geomspace(min(theirs), max(theirs), 100)
        law = {kappa: published.law_parameters(kappa, alpha)[name] for kappa in grid}
        if name == "nu2":
            line = _line(axes, law, color=look["color"], ls="--", lw=1.1)
            legend.append((f"the paper's law, α = {alpha:g}", line))
        plotted = curves[figure, method, PLOTTED].results
        diverging = {k: theirs[k] for k, result in plotted.items() if result.status == "diverges"}
        crosses = _line(axes, diverging, color=style.INK, marker="x", ms=8, ls="", zorder=4)
    if name == "nu1":
        legend.append(("the paper's law, either α", _line(axes, law, **style.baseline_look(0))))
        style.log_scale(axes, "y")
    return _finish(axes, [*legend, ("diverges on a quadratic", crosses)])


def _methods(
    axes: Axes, curves: Curves, figure: str, ours: Sequence[tuple[str, str]]
) -> style.Legend:
    return [
        (name, _pair(axes, curve.published, curve.rates, _LOOKS[name]))
        for name, label in ours
        for curve in [curves[figure, name, label]]
    ]


def _accelerated(curves: Curves) -> Axes:
    axes, best = _rate_axes("3"), "A-ADMM (GS)"
    ours = [("ADMM", LIFTED), ("A-ADMM (TM)", "order 6"), ("A-ADMM (NM)", "order 6"), (best, BEST)]
    legend = _methods(axes, curves, "3", ours)
    line = _line(axes, curves["3", best, PLOTTED].rates, color=_LOOKS[best]["color"], ls=":")
    return _finish(axes, [*legend, ("Figure 2's parameters", line)])


def _over_relaxed(curves: Curves) -> Axes:
    axes, best = _rate_axes("4"), "OR-A-ADMM (GS)"
    ours = [("ADMM", LIFTED), ("OR-ADMM", "α = 1.45"), ("A-ADMM (GS)", BEST), (best, BEST)]
    legend = _methods(axes, curves, "4", ours)
    line = _line(axes, curves["4", best, PLOTTED].rates, color=_LOOKS[best]["color"], ls=":")
    free = _line(axes, curves["4", best, FREE].rates, color=style.INK, lw=1.1)
    return _finish(axes, [*legend, ("Figure 2's OR parameters", line), (FREE, free)])


def _errors(lasso: BenchmarkResult) -> Axes | None:
    looks = _LOOKS | {"FISTA": style.baseline_look(0), "Peaceman–Rachford": {"color": style.INK}}
    names = {method.name: paper_name(method.name) for method in lasso.methods}
    shown = [*published.mean_iterations(), "Peaceman–Rachford"]
    axes = plot_errors(lasso, {key: (n, looks[n]) for key, n in names.items() if n in shown})
    if axes:
        axes.set_title("Figure 5 (ours only: the paper's source has no data for it)")
    return axes
