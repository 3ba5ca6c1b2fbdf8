"""The best parameters under their laws, and what the laws cost in rate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from search.laws.law import Kind
from search.report import style
from search.report.notation import symbol
from search.report.rate_plots import KAPPA_LABEL, kappa_axis, marker_step
from search.report.series import Group, Series

_KINDS: dict[Kind, tuple[str, dict[str, Any]]] = {
    "fitted": ("where fitted", {}),
    "between": ("in between", {"markerfacecolor": "white"}),
    "beyond": ("beyond the range", {"markerfacecolor": "white"}),
}
_LINEAR_BELOW = 0.1  # per cent


def plot_parameter(group: Group, name: str) -> Axes:
    axes = style.new_axes(KAPPA_LABEL, f"{symbol(name)}, for m = 1")
    legend: style.Legend = []
    for series, look in group.drawn():
        kappas, values = _best_values(series, name)
        axes.plot(kappas, values, **look, ls="", markevery=marker_step(len(kappas)), zorder=3)
        formula = series.law.formulas.get(name) if series.law else None
        if series.law and formula:
            grid = np.geomspace(*series.law.kappa_range, 200)
            axes.plot(grid, formula(grid, **series.swept), c=look["color"])
        legend.append((series.label, style.swatch(**look, ls="-" if formula else "")))
    rules = [series.family.ranges.get(name) for series in group.series]
    if any(rule and rule.log for rule in rules) and 0 < axes.dataLim.ymin < np.inf:
        axes.set_ylim(axes.dataLim.ymin / 1.3, axes.dataLim.ymax * 1.3)
        style.log_scale(axes, "y")
    elif np.isfinite(low := axes.dataLim.ymin) and axes.dataLim.height < 0.01 * (abs(low) or 1):
        axes.set_ylim(low - 0.1 * (abs(low) or 1), low + 0.1 * (abs(low) or 1))  # not its noise
    best = group.series[0].best
    kappa_axis(axes, best[0].problem.kappa, best[-1].problem.kappa)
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
    laws = [(s, s.law, look) for s, look in group.one_per_family() if s.law and s.law.checks]
    if not laws:
        return None
    axes = style.new_axes(KAPPA_LABEL, "regret of the law")
    legend: style.Legend = []
    for series, law, look in laws:
        for kind, (_, fill) in _KINDS.items():
            checks = [c for c in law.checks if c.kind == kind]
            regrets = [np.nan if c.regret is None else max(0, 100 * c.regret) for c in checks]
            axes.plot([c.kappa for c in checks], regrets, **look, **fill, ls="", clip_on=False)
        legend.append((series.family.name, style.swatch(**look, ls="")))
    for label, fill in (_KINDS["fitted"], ("not fitted", _KINDS["between"][1])):
        legend.append((label, style.swatch(c=style.INK, marker="o", ls="", **fill)))

    first = laws[0][1]
    low, high = (group.series[0].best[end].problem.kappa for end in (0, -1))
    kappas = [low, high, *(check.kappa for _, law, _ in laws for check in law.checks)]
    target = [100 * first.regret_target] * 2
    (line,) = axes.plot([first.target_from, high], target, **style.baseline_look(0))
    legend.append(("target", line))
    for start, end in ((min(kappas) / 10, low), (high, max(kappas) * 10)):
        if min(kappas) < end and start < max(kappas):
            shade = axes.axvspan(start, end, color=style.SHADE, zorder=0)
            legend = [entry for entry in legend if entry[0] != "beyond the range"]
            legend.append(("beyond the range", shade))
    percent_axis(axes)
    kappa_axis(axes, min(kappas), max(kappas))
    style.add_legend(axes, legend)
    return axes


def percent_axis(axes: Axes) -> None:
    """Logarithmic, but linear near 0, which most of the points reach."""
    top = max(axes.dataLim.ymax, 1.0) * 1.5
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.6)
    axes.set_ylim(-_LINEAR_BELOW / 8, top)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}%")
    axes.minorticks_off()
