"""Plot how far a rate that is proven for every κ lies above the lower bound on the true rate."""

import math

import numpy as np
from matplotlib.axes import Axes

from certifier import get_algorithm
from search.laws.evidence import Theorem
from search.laws.law import Law
from search.laws.proving.samples import bound
from search.plotting import style
from search.report.series import AlgorithmGroup
from search.space import Family, Problem, extra_iterations

_GRID_POINTS = 120  # where the lower bound has a closed form
_COARSE_GRID_POINTS = 24  # where it must be searched for


def plot_proofs(group: AlgorithmGroup) -> Axes | None:
    """Plot against κ how many more iterations the formulas' proven rates need than a lower bound.

    The bound is the same parameters' rate on quadratic problems. A line is the rate that is proven
    for every κ, and a marker the rate certified at one κ. Return None if no formulas for the
    algorithm have a proof for every κ.
    """
    proven = [(series, look) for series, look in group.one_per_family() if series.theorem]
    if not proven:
        return None
    axes = style.new_axes(style.KAPPA_LABEL, "extra iterations over the lower bound")
    legend: style.Legend = []
    fitted_ends = []
    for series, line_style in proven:
        assert series.law and series.theorem
        _plot_law(axes, series.family, series.law, series.theorem, line_style)
        legend.append((series.label, style.legend_handle(**line_style)))
        fitted_ends.append(max(series.law.kappa_range))
    legend.append(("proven for every κ", style.legend_handle(c=style.INK)))
    legend.append(
        ("certified at that κ", style.legend_handle(c=style.INK, marker="o", ms=3, ls=""))
    )
    legend.append(("lower bound", axes.axhline(0, **style.FLOOR_STYLE)))

    low, high = axes.dataLim.intervalx
    if max(fitted_ends) < high:
        shade = axes.axvspan(max(fitted_ends), high * 10, color=style.SHADE, zorder=0)
        legend.append(("beyond the fitted range", shade))
    style.percent_axis(axes)
    style.kappa_axis(axes, low, high)
    style.add_legend(axes, legend)
    return axes


def _plot_law(
    axes: Axes, family: Family, law: Law, theorem: Theorem, line_style: style.LineStyle
) -> None:
    """Draw how far one tuning law's proven rates are above its rate on quadratic problems.

    The line is for the theorem's rate, and the markers are for the rates certified at single κ.
    """
    is_cheap = get_algorithm(family.algorithm).closed_form_witness is not None
    points = _GRID_POINTS if is_cheap else _COARSE_GRID_POINTS
    grid = np.geomspace(*theorem.kappa_range, points).tolist()
    certified = {check.kappa: check.rho for check in law.checks if check.rho is not None}
    bounds = {kappa: _lower_bound(family, law, kappa) for kappa in {*grid, *certified}}

    line = [_percent(theorem.rate(kappa), bounds[kappa]) for kappa in grid]
    axes.plot(grid, line, c=line_style["color"])
    markers = [_percent(rho, bounds[kappa]) for kappa, rho in certified.items()]
    axes.plot(list(certified), markers, **line_style, ls="", ms=3)


def _percent(rho: float, least: float) -> float:
    """Return the extra iterations of `rho` over `least`, or NaN (a gap) if they are unbounded."""
    share = extra_iterations(rho, least)
    return 100 * share if share < math.inf else math.nan


def _lower_bound(family: Family, law: Law, kappa: float) -> float:
    """Return a tuning law's rate at `kappa` on the worst quadratic problem that is found."""
    parameters = {name: formula(kappa) for name, formula in law.formulas.items()}
    return bound(Problem(family, kappa), parameters)
