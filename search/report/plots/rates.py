"""Plot proven rates against κ: of the best parameters, their fitted formulas and known tunings."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from search.plotting import style
from search.plotting.notation import iterations_per_decade
from search.report.findings import SearchResults
from search.report.names import preset_label
from search.report.series import AlgorithmGroup, Series

Height = Callable[[float | None], float]  # the y value of a rate; NaN leaves a gap in the curve

_THEOREM_POINTS = 100


def plot_rates(group: AlgorithmGroup, search: SearchResults) -> Axes:
    """Plot the proven rate against κ, for one algorithm's searched parameters and known tunings."""
    axes = style.new_axes(style.KAPPA_LABEL, "certified rate ρ")
    _plot_curves(axes, group, search, height=_rate_below_one)
    bottom, _ = axes.get_ylim()
    axes.set_ylim(max(bottom, -0.02), 1.02)
    return axes


def plot_iterations(group: AlgorithmGroup, search: SearchResults) -> Axes:
    """Plot −1/log₁₀ ρ, the iterations that cut the error tenfold, against κ for one algorithm."""
    axes = style.new_axes(style.KAPPA_LABEL, "iterations per decade of error")
    _plot_curves(axes, group, search, height=_positive_iterations)
    style.iterations_axis(axes)
    return axes


def _rate_below_one(rho: float | None) -> float:
    return math.nan if rho is None or rho >= 1 else rho


def _positive_iterations(rho: float | None) -> float:
    return iterations_per_decade(rho) or math.nan  # a logarithmic axis cannot show 0


def _plot_curves(axes: Axes, group: AlgorithmGroup, search: SearchResults, height: Height) -> None:
    legend = _plot_families(axes, group, height)
    legend += _plot_presets(axes, group, search, height)
    style.kappa_axis(axes, min(group.kappas), max(group.kappas))
    style.add_legend(axes, legend)


def _plot_families(axes: Axes, group: AlgorithmGroup, height: Height) -> style.Legend:
    """Draw markers for the best rates of each search space, and a line for those of its formulas.

    `height` converts a rate to the value on the y axis.
    """
    kappas = group.kappas
    marker_step = style.marker_step(len(kappas))
    legend: style.Legend = []
    for series, line_style in group.plotted():
        best = [height(point.rho) for point in series.best]
        axes.plot(kappas, best, **line_style, ls="", markevery=marker_step, zorder=4)
        law_rates = _law_rates(series)
        law_heights = [height(rho) for rho in law_rates.values()]
        axes.plot(list(law_rates), law_heights, c=line_style["color"], zorder=3)
        legend.append(
            (series.label, style.legend_handle(**line_style, ls="-" if law_rates else ""))
        )
    return legend


def _law_rates(series: Series) -> dict[float, float | None]:
    """Return the fitted formulas' rates by κ: as proven for every κ, or else at single points."""
    if series.law and series.theorem:
        grid = np.geomspace(*series.law.kappa_range, _THEOREM_POINTS)
        return {kappa: series.theorem.rate(kappa) for kappa in grid}
    return {check.kappa: check.rho for check in series.checks}


def _plot_presets(
    axes: Axes, group: AlgorithmGroup, search: SearchResults, height: Height
) -> style.Legend:
    """Draw a line for each known tuning, and a broad one for the rate that no tuning beats."""
    presets = search.baselines_by_preset(group.name)
    floor = presets.pop(group.floor_preset, []) if group.floor_preset else []
    legend: style.Legend = []
    for index, (name, baselines) in enumerate(presets.items()):
        heights = [height(baseline.rho) for baseline in baselines]
        line = _plot_line(axes, group.kappas, heights, style.baseline_style(index))
        legend.append((preset_label(group.name, name), line))
    if floor:
        heights = [height(baseline.lower_bound) for baseline in floor]
        line = _plot_line(axes, group.kappas, heights, style.FLOOR_STYLE)
        legend.append(("floor (Peaceman–Rachford)", line))
    return legend


def _plot_line(
    axes: Axes, kappas: list[float], heights: list[float], line_style: style.LineStyle
) -> Line2D:
    """Draw a line through the points. A single point makes no line, so it is drawn as a level."""
    if len(kappas) == 1:
        (kappa,) = kappas
        kappas = [kappa / 2, kappa * 2]
        heights = heights * 2
    (line,) = axes.plot(kappas, heights, **line_style)
    return line
