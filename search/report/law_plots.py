"""The best parameters under their laws, and what the laws cost in rate."""

import numpy as np
from matplotlib.axes import Axes

from certifier import get_algorithm
from search.report import style
from search.report.notation import symbol
from search.report.series import Group, Series


def plot_parameter(group: Group, name: str) -> Axes:
    parameters = get_algorithm(group.series[0].family.algorithm).parameters
    scales = any(parameter.name == name and parameter.m_power for parameter in parameters)
    label = f"{symbol(name)}, for m = 1" if scales else symbol(name)
    axes = style.new_axes(style.KAPPA_LABEL, label)
    legend: style.Legend = []
    drawn = group.drawn()
    for index, (series, look) in enumerate(drawn):
        # Families often share a value, so each has smaller markers than the one beneath.
        size, every = 8 - 4.5 * index / max(2, len(drawn) - 1), style.marker_step(len(series.best))
        kappas, values = _best_values(series, name)
        axes.plot(kappas, values, **look, ls="", ms=size, markevery=every, zorder=3)
        formula = series.law.formulas.get(name) if series.law else None
        if series.law and formula:
            grid = np.geomspace(*series.law.kappa_range, 200)
            axes.plot(grid, formula(grid, **series.swept), c=look["color"])
        legend.append((series.label, style.swatch(**look, ls="-" if formula else "")))
    rules = [series.family.ranges.get(name) for series in group.series]
    if any(rule and rule.log for rule in rules) and 0 < axes.dataLim.ymin < np.inf:
        axes.set_ylim(axes.dataLim.ymin / 1.3, axes.dataLim.ymax * 1.3)
        style.log_scale(axes, "y")
    else:
        style.widen_if_flat(axes)
    best = group.series[0].best
    style.kappa_axis(axes, best[0].problem.kappa, best[-1].problem.kappa)
    style.add_legend(axes, legend)
    return axes


def _best_values(series: Series, name: str) -> tuple[list[float], list[float]]:
    """As the regression saw them, if there is a law: with mirrored optima on one side."""
    if series.law:
        found = [(p.kappa, p.parameters) for p in series.law.points if p.swept == series.swept]
    else:
        found = [(p.problem.kappa, dict(p.parameters)) for p in series.best if (p.rho or 1) < 1]
    return [kappa for kappa, _ in found], [parameters[name] for _, parameters in found]


def plot_regret(group: Group) -> Axes | None:
    laws = [(s.law, look) for s, look in group.one_per_family() if s.law and s.law.checks]
    if not laws:
        return None
    axes = style.new_axes(style.KAPPA_LABEL, "regret of the law")
    legend: style.Legend = []
    for law, look in laws:
        for fitted, fill in ((True, look["color"]), (False, "white")):
            checks = [check for check in law.checks if (check.kind == "fitted") == fitted]
            regrets = [np.nan if c.regret is None else max(0, 100 * c.regret) for c in checks]
            axes.plot([check.kappa for check in checks], regrets, **look, mfc=fill, ls="")
        legend.append((law.family, style.swatch(**look, ls="")))
    for label, fill in (("where fitted", style.INK), ("not fitted there", "white")):
        legend.append((label, style.swatch(c=style.INK, marker="o", mfc=fill, ls="")))

    low, high = (group.series[0].best[end].problem.kappa for end in (0, -1))
    kappas = [low, high, *(check.kappa for law, _ in laws for check in law.checks)]
    first = laws[0][0]
    target = [100 * first.regret_target] * 2
    if first.target_from < high:
        (line,) = axes.plot([first.target_from, high], target, **style.baseline_look(0))
        legend.append((f"target, {target[0]:g}%", line))
    outside = []
    if min(kappas) < low:
        outside.append((min(kappas) / 10, low))
    if high < max(kappas):
        outside.append((high, max(kappas) * 10))
    shades = [axes.axvspan(*span, color=style.SHADE, zorder=0) for span in outside]
    if shades:
        legend.append(("beyond the range", shades[0]))
    style.percent_axis(axes)
    style.kappa_axis(axes, min(kappas), max(kappas))
    style.add_legend(axes, legend)
    return axes
