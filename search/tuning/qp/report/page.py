"""report.html and its figures: the residual curves, the counts, and the penalties."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from search.plotting import style
from search.report.templating import Picture, environment
from search.tuning.measurement import TUNED
from search.tuning.plots import plot_costs

if TYPE_CHECKING:
    from search.tuning.qp.result import QpTuning

_SLOWEST = 20
_ABOUT = {
    "costs": "The cost of each instance",
    "residuals": "The residual of each iterate on the slowest instances, in double precision",
    "penalties": "The tuned penalty of each row, ρ times its scale squared",
}


def render_page(tuning: "QpTuning", pictures: Mapping[str, bytes]) -> str:
    shown = [Picture(name, name, about, pictures[name]) for name, about in _ABOUT.items()]
    runs = [(run, k) for k, run in enumerate(tuning.measured[TUNED]) if run]
    runs.sort(key=lambda pair: -(pair[0].cost(tuning.goal) or math.inf))
    names = [qp.name for qp in tuning.family.instances]
    folder = f"{Path(names[0]).parent}{os.sep}"
    slowest = {k: names[k].removeprefix(folder) for _, k in runs[:_SLOWEST]}
    template = environment("search.tuning.qp.report").get_template("qp.html.j2")
    return template.render(tuning=tuning, pictures=shown, slowest=slowest)


def _residuals(tuning: "QpTuning") -> Axes:
    axes = style.new_axes("iteration", "residual, in the problem's units", "The slowest instances")
    tolerance, legend = tuning.deliveries[TUNED].stop.tolerance, []
    for depth, (name, curves) in enumerate(tuning.curves.items()):
        look: dict[str, Any] = {"color": style.PALETTE[depth], "zorder": 5 - depth}
        for residuals in curves:
            steps, marker = np.arange(1, len(residuals) + 1), "." if len(residuals) < 2 else ""
            heights = residuals.clip(tolerance / 10, 1e6)
            axes.plot(steps, heights, linewidth=0.9, alpha=0.7, marker=marker, **look)
        legend.append((name, style.swatch(**look)))
    line = axes.axhline(tolerance, color=style.INK, linestyle=":")
    style.log_scale(axes, "y")
    style.log_scale(axes, "x")
    style.add_legend(axes, [*legend, ("tolerance", line)])
    return axes


def _counts(tuning: "QpTuning") -> Axes:
    costs = {
        name: [run.cost(tuning.goal) if run else math.nan for run in runs]
        for name, runs in tuning.measured.items()
    }
    return plot_costs(tuning, costs, "error" if tuning.goal.cap else None)


def _penalties(tuning: "QpTuning") -> Axes:
    axes = style.new_axes("row, from 0", "penalty", "The tuned penalties")
    setting, is_equality = tuning.candidates[TUNED], tuning.family.is_equality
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
