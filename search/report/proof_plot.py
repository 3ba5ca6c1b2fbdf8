"""What each theorem gives away: its rate, over the samples and the lower bound of its law."""

import numpy as np
from matplotlib.axes import Axes

from certifier import get_algorithm
from search.laws.proving.samples import bound
from search.plotting import style
from search.report.series import Group
from search.space import Problem, regret


def plot_proofs(group: Group) -> Axes | None:
    laws = [(s, s.law, look) for s, look in group.one_per_family() if s.law and s.law.theorem]
    if not laws:
        return None
    axes = style.new_axes(style.KAPPA_LABEL, "extra iterations over the lower bound")
    legend: style.Legend = []
    for series, law, look in laws:
        assert law.theorem
        is_cheap = get_algorithm(series.family.algorithm).closed_form_witness
        sampled = {check.kappa: check.rho for check in law.checks if check.rho is not None}
        grid = np.geomspace(*law.theorem.kappa_range, 120 if is_cheap else 24).tolist()
        floor = {
            k: bound(Problem(series.family, k), {name: f(k) for name, f in law.formulas.items()})
            for k in {*grid, *sampled}
        }
        proven = [100 * regret(law.theorem.rate(kappa), floor[kappa]) for kappa in grid]
        axes.plot(grid, proven, c=look["color"])
        certified = [100 * regret(rho, floor[kappa]) for kappa, rho in sampled.items()]
        axes.plot([*sampled], certified, **look, ls="", ms=3)
        legend.append((series.label, style.swatch(**look)))
    legend.append(("proven for every κ", style.swatch(c=style.INK)))
    legend.append(("certified at that κ", style.swatch(c=style.INK, marker="o", ms=3, ls="")))
    legend.append(("lower bound", axes.axhline(0, **style.FLOOR_LOOK)))
    low, high = axes.dataLim.intervalx
    if (top := max(law.kappa_range[1] for _, law, _ in laws)) < high:
        shade = axes.axvspan(top, high * 10, color=style.SHADE, zorder=0)
        legend.append(("beyond the fitted range", shade))
    style.percent_axis(axes)
    style.kappa_axis(axes, low, high)
    style.add_legend(axes, legend)
    return axes
