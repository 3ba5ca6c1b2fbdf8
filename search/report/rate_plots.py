"""Certified rates along κ: the families, their laws, the presets and the floor."""

import math
from collections.abc import Callable

from matplotlib.axes import Axes

from search.report import style
from search.report.notation import iterations_per_decade, preset_label
from search.report.series import Group
from search.results import Baseline, SearchResults

KAPPA_LABEL = "condition number κ = L/m"
FLOOR_PRESET = "peaceman-rachford"
_FEWEST_ITERATIONS = 0.5  # near κ = 1 the count falls to 0, which a log axis cannot show


def plot_rates(group: Group, search: SearchResults) -> Axes:
    axes = style.new_axes(KAPPA_LABEL, "certified rate ρ")
    _draw(axes, group, search, lambda rho: math.nan if rho is None or rho >= 1 else rho)
    axes.set_ylim(max(axes.get_ylim()[0], -0.02), 1.02)
    return axes


def plot_iterations(group: Group, search: SearchResults) -> Axes:
    axes = style.new_axes(KAPPA_LABEL, "iterations per decade of error")
    _draw(axes, group, search, iterations_per_decade)
    least, most = axes.dataLim.intervaly
    if most > 0:
        axes.set_ylim(min(max(least, _FEWEST_ITERATIONS), most) / 1.2, most * 1.2)
        style.log_scale(axes, "y")
    return axes


def presets_of(group: Group, search: SearchResults) -> dict[str, list[Baseline]]:
    presets: dict[str, list[Baseline]] = {}
    for baseline in sorted(search.baselines, key=lambda baseline: baseline.kappa):
        if baseline.algorithm == group.algorithm:
            presets.setdefault(baseline.preset, []).append(baseline)
    return presets


def kappa_axis(axes: Axes, low: float, high: float) -> None:
    margin = (high / low) ** 0.03 if high > low else 2
    axes.set_xlim(low / margin, high * margin)
    style.log_scale(axes, "x")
    if low == high:
        axes.set_xticks([low])


def marker_step(count: int) -> int:
    """Every how many points to mark, so that the markers do not bury the line."""
    return max(1, math.ceil(count / 40))


def _draw(
    axes: Axes, group: Group, search: SearchResults, height: Callable[[float | None], float]
) -> None:
    legend: style.Legend = []
    kappas = [point.problem.kappa for point in group.series[0].best]
    for series, look in group.drawn():
        best = [height(point.rho) for point in series.best]
        axes.plot(kappas, best, **look, ls="", markevery=marker_step(len(kappas)), zorder=4)
        by_law = [height(check.rho) for check in series.checks]
        axes.plot([check.kappa for check in series.checks], by_law, c=look["color"], zorder=3)
        legend.append((series.label, style.swatch(**look, ls="-" if by_law else "")))

    presets = presets_of(group, search)
    floor = presets.pop(FLOOR_PRESET, []) if group.algorithm == "a-admm" else []
    across = len(kappas) == 1  # one point makes no line, so it is drawn as a level
    xs = [kappas[0] / 2, kappas[0] * 2] if across else kappas
    for index, (name, baselines) in enumerate(presets.items()):
        heights = [height(baseline.rho) for baseline in baselines] * (1 + across)
        (line,) = axes.plot(xs, heights, **style.baseline_look(index))
        legend.append((preset_label(group.algorithm, name), line))
    if floor:
        heights = [height(baseline.lower_bound) for baseline in floor] * (1 + across)
        (line,) = axes.plot(xs, heights, **style.FLOOR_LOOK)
        legend.append(("floor (Peaceman–Rachford)", line))
    kappa_axis(axes, kappas[0], kappas[-1])
    style.add_legend(axes, legend)
