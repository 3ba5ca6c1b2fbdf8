"""report.html and its figures: the residual curves, the counts, and the penalties."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from search.report import style
from search.report.templating import Picture, environment
from search.tuning.plots import plot_costs

if TYPE_CHECKING:
    from search.tuning.qp.result import QpTuning

_CURVES = 12  # for each method
_ABOUT = {
    "costs": "The count on each instance",
    "residuals": "The residual of each iterate, with a curve for each instance",
    "penalties": "The tuned penalty of each row, ρ times its scale squared",
}


def render_page(tuning: "QpTuning", pictures: Mapping[str, bytes]) -> str:
    shown = [Picture(name, name, about, pictures[name]) for name, about in _ABOUT.items()]
    template = environment("search.tuning.qp").get_template("qp.html.j2")
    return template.render(tuning=tuning, pictures=shown)


def _residuals(tuning: "QpTuning") -> Axes:
    title = "Held-out instances" if tuning.family.held_out else "The one instance"
    axes = style.new_axes("iteration", "residual, in the problem's units", title)
    tolerance, legend = tuning.goal.tolerance, []
    for depth, (name, runs) in enumerate(tuning.measured.items()):
        look: dict[str, Any] = {"color": style.PALETTE[depth], "zorder": 5 - depth}
        for index in tuning.judged[:_CURVES]:
            residuals = runs[index].residuals.clip(tolerance / 10, 1e6)
            steps = np.arange(1, len(residuals) + 1)
            marker = "." if len(steps) < 2 else ""
            axes.plot(steps, residuals, linewidth=0.9, alpha=0.7, marker=marker, **look)
        legend.append((name, style.swatch(**look)))
    line = axes.axhline(tolerance, color=style.INK, linestyle=":")
    style.log_scale(axes, "y")
    # Curves that run far longer than the others would squeeze those into the margin.
    reach = sorted(summary.worst for summary in tuning.methods.values())
    axes.set_xlim(0, 1 + min(1.03 * reach[-1], 1.3 * reach[1], 12 * reach[0]))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    style.add_legend(axes, [*legend, ("tolerance", line)])
    return axes


def _counts(tuning: "QpTuning") -> Axes:
    counts = {name: [run.iterations for run in runs] for name, runs in tuning.measured.items()}
    return plot_costs(tuning, of_all=counts)


def _penalties(tuning: "QpTuning") -> Axes:
    axes = style.new_axes("row, from 0", "penalty", "The tuned penalties")
    setting, is_equality = tuning.found.setting, tuning.family.is_equality
    penalties = setting.settings["rho"] * setting.row_scale**2
    legend: style.Legend = []
    kinds = ("inequalities", ~is_equality, style.PALETTE[0]), ("equalities", is_equality, style.INK)
    for name, rows, colour in kinds:
        if rows.any():
            (dots,) = axes.plot(np.flatnonzero(rows), penalties[rows], ".", color=colour)
            legend.append((name, dots))
    axes.set_yscale("log")
    axes.set_ylim(penalties.min() / 2, penalties.max() * 2)
    style.log_scale(axes, "y")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
    style.add_legend(axes, legend)
    return axes


PLOTS = {"costs": _counts, "residuals": _residuals, "penalties": _penalties}
