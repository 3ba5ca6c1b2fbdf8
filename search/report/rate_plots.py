"""Certified rates along κ: the families, their laws, the presets and the floor."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from search.plotting import style
from search.plotting.notation import iterations_per_decade, preset_label
from search.report.findings import Baseline, SearchResults
from search.report.series import Group


def plot_rates(group: Group, search: SearchResults) -> Axes:
    axes = style.new_axes(style.KAPPA_LABEL, "certified rate ρ")
    _draw(axes, group, search, lambda rho: math.nan if rho is None or rho >= 1 else rho)
    axes.set_ylim(max(axes.get_ylim()[0], -0.02), 1.02)
    return axes


def plot_iterations(group: Group, search: SearchResults) -> Axes:
    axes = style.new_axes(style.KAPPA_LABEL, "iterations per decade of error")
    _draw(axes, group, search, lambda rho: iterations_per_decade(rho) or math.nan)
    style.iterations_axis(axes)
    return axes


def presets_of(group: Group, search: SearchResults) -> dict[str, list[Baseline]]:
    presets: dict[str, list[Baseline]] = {}
    for baseline in sorted(search.baselines, key=lambda baseline: baseline.kappa):
        if baseline.algorithm == group.algorithm:
            presets.setdefault(baseline.preset, []).append(baseline)
    return presets


def _draw(
    axes: Axes, group: Group, search: SearchResults, height: Callable[[float | None], float]
) -> None:
    legend: style.Legend = []
    kappas = [point.problem.kappa for point in group.series[0].best]
    for series, look in group.drawn():
        best = [height(point.rho) for point in series.best]
        axes.plot(kappas, best, **look, ls="", markevery=style.marker_step(len(kappas)), zorder=4)
        by_law = {check.kappa: check.rho for check in series.checks}
        if series.law and (theorem := series.law.theorem):
            by_law = {k: theorem.rate(k) for k in np.geomspace(*series.law.kappa_range, 100)}
        axes.plot([*by_law], [*map(height, by_law.values())], c=look["color"], zorder=3)
        legend.append((series.label, style.swatch(**look, ls="-" if by_law else "")))

    presets = presets_of(group, search)
    floor = presets.pop(group.floor_preset, [])
    across = len(kappas) == 1  # one point makes no line, so it is drawn as a level
    xs = [kappas[0] / 2, kappas[0] * 2] if across else kappas
    copies = 2 if across else 1
    for index, (name, baselines) in enumerate(presets.items()):
        heights = [height(baseline.rho) for baseline in baselines] * copies
        (line,) = axes.plot(xs, heights, **style.baseline_look(index))
        legend.append((preset_label(group.algorithm, name), line))
    if floor:
        heights = [height(baseline.lower_bound) for baseline in floor] * copies
        (line,) = axes.plot(xs, heights, **style.FLOOR_LOOK)
        legend.append(("floor (Peaceman–Rachford)", line))
    style.kappa_axis(axes, kappas[0], kappas[-1])
    style.add_legend(axes, legend)
