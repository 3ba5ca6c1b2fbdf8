"""report.html and its figures: the residual curves, the counts, and the penalties."""

from pathlib import Path

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from certifier.support.files import write_atomically
from search.report import style
from search.report.templating import Picture, environment
from search.tuning.qp.measuring import DEFAULTS, FIXED, TUNED
from search.tuning.qp.result import QpTuning

_LOOKS = {TUNED: style.series_look(0), DEFAULTS: style.series_look(1), FIXED: style.series_look(2)}
_CURVES = 12  # for each method


def write_page(tuning: QpTuning, folder: Path) -> None:
    plots = {
        "residuals": ("The residual of each iterate, with a curve for each instance", _residuals),
        "counts": ("The count on each instance", _counts),
        "penalties": ("The tuned penalty of each row, ρ times its scale squared", _penalties),
    }
    with style.plot_style():
        pictures = [
            Picture(name, name, about, style.save_figure(plot(tuning), folder / "figures", name))
            for name, (about, plot) in plots.items()
        ]
    template = environment("search.tuning.qp").get_template("qp.html.j2")
    write_atomically(folder / "report.html", template.render(tuning=tuning, pictures=pictures))


def _residuals(tuning: QpTuning) -> Axes:
    title = "Held-out instances" if tuning.family.held_out else "The one instance"
    axes = style.new_axes("iteration", "residual, in the problem's units", title)
    tolerance, legend = tuning.goal.tolerance, []
    for depth, (name, runs) in enumerate(tuning.measured.items()):
        look = {"color": _LOOKS[name]["color"], "zorder": 5 - depth}
        for index in tuning.judged[:_CURVES]:
            residuals = runs[index].residuals.clip(tolerance / 10, 1e6)
            steps = np.arange(1, len(residuals) + 1)
            axes.plot(
                steps, residuals, linewidth=0.9, alpha=0.7, marker="." * (len(steps) < 2), **look
            )
        legend.append((name, style.swatch(**look)))
    line = axes.axhline(tolerance, color=style.INK, linestyle=":")
    style.log_scale(axes, "y")
    # Curves that run far longer than the others would squeeze those into the margin.
    reach = sorted(summary.worst for summary in tuning.methods.values())
    axes.set_xlim(0, 1 + min(1.03 * reach[-1], 1.3 * reach[1], 12 * reach[0]))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    style.add_legend(axes, [*legend, ("tolerance", line)])
    return axes


def _counts(tuning: QpTuning) -> Axes:
    axes = style.new_axes("instance, from 0", "iterations", "Filled: held out. Hollow: tuned on")
    limit = tuning.goal.max_iterations
    legend: style.Legend = []
    numbers = np.arange(len(tuning.family.solved))
    is_held_out = np.isin(numbers, tuning.family.held_out)
    for depth, (name, runs) in enumerate(tuning.measured.items()):
        counts = np.array([run.iterations or limit for run in runs])
        look = {"linestyle": "", "zorder": 5 - depth, **_LOOKS[name]}
        axes.plot(numbers[is_held_out], counts[is_held_out], **look)
        axes.plot(numbers[~is_held_out], counts[~is_held_out], markerfacecolor="none", **look)
        legend.append((name, style.swatch(**look)))
    if any(run.iterations is None for runs in tuning.measured.values() for run in runs):
        legend.append(("the limit: unsolved", axes.axhline(limit, color=style.INK, linestyle=":")))
    style.log_scale(axes, "y")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
    style.add_legend(axes, legend)
    return axes


def _penalties(tuning: QpTuning) -> Axes:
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
