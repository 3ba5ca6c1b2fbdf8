"""Redraw the five figures of Tavakoli et al. (arXiv:2511.21210).

Hollow markers are the published values, and lines are ours.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lasso_bench import BenchmarkResult
from search.plotting import style
from search.report.plots.lasso import plot_errors
from search.reproduction import published
from search.reproduction.lasso import FISTA, PEACEMAN_RACHFORD, paper_name
from search.reproduction.published import Method
from search.reproduction.rates import (
    GRID_SEARCHES,
    MATCHING_ORDERS,
    PLAIN_GRID_SEARCH,
    RELAXED_GRID_SEARCH,
    CurveKey,
    Curves,
    GridSearch,
    Variant,
)

# A method has the same style in every figure.
_STYLES: dict[str, style.LineStyle] = {
    method: style.series_style(index) for index, method in enumerate(Method)
}
_TITLE_NOTE = "markers: published; solid lines: ours"
_LAW_POINTS = 100


def draw_figures(curves: Curves, lasso: BenchmarkResult, folder: Path) -> None:
    """Write our version of each of the paper's figures into `folder`, as PNG and PDF."""
    with style.plot_style():
        figures = {
            "1": _plot_multiplier_orders(curves),
            "2a": _plot_parameter(curves, "nu1", label="ν₁, for m = 1"),
            "2b": _plot_parameter(curves, "nu2", label="ν₂"),
            "3": _plot_accelerated(curves),
            "4": _plot_over_relaxed(curves),
            "5": _plot_lasso_errors(lasso),
        }
        for number, axes in figures.items():
            if axes:
                style.save_figure(axes, folder, f"figure-{number}")


def _plot_multiplier_orders(curves: Curves) -> Axes:
    """Draw Figure 1: ADMM's rate with Nesterov's tuning, by the order of Zames–Falb multipliers."""
    axes = _rate_axes("1")
    legend: style.Legend = []
    for index, (their_order, our_order) in enumerate(MATCHING_ORDERS.items()):
        curve = curves[CurveKey("1", their_order, our_order)]
        handle = _plot_both(axes, curve.published, curve.rates, style.series_style(index))
        legend.append((f"their {their_order}, our {our_order}", handle))
    order_0 = curves[CurveKey("1", Variant.ORDER_0, Variant.ORDER_0)]
    lifted = curves[CurveKey("1", Variant.ORDER_4, Variant.LIFTED)]
    legend += [
        ("our order 0", _plot_line(axes, order_0.rates, **style.baseline_style(0))),
        ("our lifted test", _plot_line(axes, lifted.rates, **style.baseline_style(1))),
        ("Nesterov's gradient method", _plot_line(axes, _nesterov_rates(), **style.FLOOR_STYLE)),
    ]
    axes.set_ylim(0.45, 1.2)
    return _finish(axes, legend)


def _nesterov_rates() -> dict[float, float]:
    """Return √(1 − √(2κ − 1)/κ) by κ: the rate of Nesterov's method that the paper quotes."""
    kappas = published.curve("1", "Nesterov's method")
    return {kappa: (1 - (2 * kappa - 1) ** 0.5 / kappa) ** 0.5 for kappa in kappas}


def _plot_parameter(curves: Curves, name: str, label: str) -> Axes:
    """Draw Figure 2a or 2b: the best step "nu1" or momentum "nu2" by κ, and the paper's formula."""
    axes = _new_axes(published.PARAMETER_FIGURES[name], label)
    is_step = name == "nu1"  # the paper has one formula for the step, and two for the momentum
    legend: style.Legend = []
    for search in GRID_SEARCHES:
        line_style = _STYLES[search.method]
        theirs = published.grid_curve(name, search.alpha)
        ours = curves[search.key(Variant.BEST)].parameter(name)
        legend.append((f"α = {search.alpha:g}", _plot_both(axes, theirs, ours, line_style)))
        if not is_step:
            law = _law_values(name, search)
            line = _plot_line(axes, law, color=line_style["color"], ls="--", lw=1.1)
            legend.append((f"the paper's law, α = {search.alpha:g}", line))
        diverging_kappas = curves[search.key(Variant.PLOTTED)].diverging_kappas()
        diverging = {kappa: theirs[kappa] for kappa in diverging_kappas}
        crosses = _plot_line(axes, diverging, color=style.INK, marker="x", ms=8, ls="", zorder=4)
    if is_step:
        line = _plot_line(axes, _law_values(name, RELAXED_GRID_SEARCH), **style.baseline_style(0))
        legend.append(("the paper's law, either α", line))
        style.log_scale(axes, "y")
    legend.append(("diverges on a quadratic", crosses))
    return _finish(axes, legend)


def _law_values(name: str, search: GridSearch) -> dict[float, float]:
    """Evaluate the paper's formula for a parameter on a fine grid over the κ of its Figure 2."""
    kappas = published.grid_curve(name, search.alpha)
    grid = np.geomspace(min(kappas), max(kappas), _LAW_POINTS)
    return {kappa: published.law_parameters(kappa, search.alpha)[name] for kappa in grid}


def _plot_accelerated(curves: Curves) -> Axes:
    """Draw Figure 3: the rates of plain ADMM and of three tunings of accelerated ADMM."""
    axes = _rate_axes("3")
    variants = {
        Method.ADMM: Variant.LIFTED,
        Method.TRIPLE_MOMENTUM: Variant.ORDER_6,
        Method.NESTEROV: Variant.ORDER_6,
        Method.GRID_SEARCH: Variant.BEST,
    }
    legend = _plot_methods(axes, curves, "3", variants)
    line = _plot_rates_of_figure_2(axes, curves, PLAIN_GRID_SEARCH)
    legend.append(("Figure 2's parameters", line))
    return _finish(axes, legend)


def _plot_over_relaxed(curves: Curves) -> Axes:
    """Draw Figure 4: the rates of plain and accelerated ADMM, with and without over-relaxation."""
    axes = _rate_axes("4")
    variants = {
        Method.ADMM: Variant.LIFTED,
        Method.RELAXED: Variant.ALPHA_1_45,
        Method.GRID_SEARCH: Variant.BEST,
        Method.RELAXED_GRID_SEARCH: Variant.BEST,
    }
    legend = _plot_methods(axes, curves, "4", variants)
    line = _plot_rates_of_figure_2(axes, curves, RELAXED_GRID_SEARCH)
    legend.append(("Figure 2's OR parameters", line))
    free_alpha = curves[RELAXED_GRID_SEARCH.key(Variant.BEST_FREE_ALPHA)]
    line = _plot_line(axes, free_alpha.rates, color=style.INK, lw=1.1)
    legend.append((Variant.BEST_FREE_ALPHA, line))
    return _finish(axes, legend)


def _plot_lasso_errors(lasso: BenchmarkResult) -> Axes | None:
    """Draw Figure 5: the error on one LASSO instance, for the methods of the paper's Table 3."""
    line_styles = _STYLES | {
        FISTA: style.baseline_style(0),
        PEACEMAN_RACHFORD: {"color": style.INK},
    }
    shown = [*published.mean_iterations(), PEACEMAN_RACHFORD]
    styles = {}
    for method in lasso.methods:
        label = paper_name(method.name)
        if label in shown:
            styles[method.name] = (label, line_styles[label])
    axes = plot_errors(lasso, styles)
    if axes:
        axes.set_title("Figure 5 (ours only: the paper's source has no data for it)")
    return axes


def _plot_methods(
    axes: Axes, curves: Curves, figure: str, variants: Mapping[Method, Variant]
) -> style.Legend:
    """Draw each method's published rates in one of the paper's figures, beside our own.

    `variants` says for each method which of our recomputations to draw.
    """
    legend: style.Legend = []
    for method, variant in variants.items():
        curve = curves[CurveKey(figure, method, variant)]
        legend.append((method, _plot_both(axes, curve.published, curve.rates, _STYLES[method])))
    return legend


def _plot_rates_of_figure_2(axes: Axes, curves: Curves, search: GridSearch) -> Line2D:
    """Draw a dotted line for our rates of the parameters that the paper's Figure 2 plots."""
    rates = curves[search.key(Variant.PLOTTED)].rates
    return _plot_line(axes, rates, color=_STYLES[search.method]["color"], ls=":")


def _plot_both(
    axes: Axes,
    theirs: Mapping[float, float],
    ours: Mapping[float, float],
    line_style: style.LineStyle,
) -> Line2D:
    """Draw our values as a line and the published ones as markers. Return a handle for both."""
    _plot_line(axes, ours, color=line_style["color"])
    _plot_line(axes, theirs, **line_style, ls="", mfc="white", zorder=3)
    return style.legend_handle(**line_style, mfc="white")


def _plot_line(axes: Axes, values: Mapping[float, float], **line_style: Any) -> Line2D:
    (line,) = axes.plot(list(values), list(values.values()), **line_style)
    return line


def _new_axes(figure: str, y_label: str) -> Axes:
    return style.new_axes(style.KAPPA_LABEL, y_label, f"Figure {figure} ({_TITLE_NOTE})")


def _rate_axes(figure: str) -> Axes:
    axes = _new_axes(figure, "rate ρ")
    axes.axhline(1, color=style.GREY, linewidth=0.8)
    return axes


def _finish(axes: Axes, legend: style.Legend) -> Axes:
    style.kappa_axis(axes, *axes.dataLim.intervalx)
    style.add_legend(axes, legend)
    return axes
