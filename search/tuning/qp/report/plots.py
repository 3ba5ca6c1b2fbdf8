"""Draw the plots of a QP tuning: the cost of each instance, the residuals, and the penalties."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from search.plotting import style
from search.tuning.measurement import TUNED
from search.tuning.qp.findings import QpFindings
from search.tuning.qp.settings import Kind
from search.tuning.report.plots import plot_costs

_OSQP_FACTOR_ON_EQUALITIES = 1e3


def plot_all_costs(findings: QpFindings) -> Axes:
    """Plot each method's cost on every instance, held out or tuned on."""
    all_costs = {
        name: [run.cost(findings.options) if run else math.nan for run in runs]
        for name, runs in findings.runs.items()
    }
    return plot_costs(
        findings.measurements,
        findings.split,
        findings.rule.limit,
        all_costs=all_costs,
        unit="error" if findings.options.cap else None,
    )


def plot_residuals(findings: QpFindings) -> Axes:
    """Plot each method's residual against the iteration, on the slowest instances."""
    axes = style.new_axes("iteration", "residual, in the problem's units", "The slowest instances")
    tolerance = findings.configs[TUNED].termination.tolerance
    legend: style.Legend = []
    for index, (name, curves) in enumerate(findings.curves.items()):
        look: dict[str, Any] = {"color": style.PALETTE[index], "zorder": 5 - index}
        for residuals in curves:
            iterations = np.arange(1, len(residuals) + 1)
            marker = "." if len(residuals) < 2 else ""  # a line through one point is invisible
            heights = residuals.clip(tolerance / 10, 1e6)
            axes.plot(iterations, heights, linewidth=0.9, alpha=0.7, marker=marker, **look)
        legend.append((name, style.legend_handle(**look)))
    legend.append(("tolerance", axes.axhline(tolerance, color=style.INK, linestyle=":")))
    style.log_scale(axes, "y")
    style.log_scale(axes, "x")
    style.add_legend(axes, legend)
    return axes


def plot_penalties(findings: QpFindings) -> Axes:
    """Plot the tuned penalty of each row, with equalities and inequalities in two colours."""
    axes = style.new_axes("row, from 0", "penalty", "The tuned penalties")
    is_equality = findings.family.is_equality
    penalties = findings.candidates[TUNED].row_penalties()
    if findings.configs[TUNED].kind is Kind.PLAIN:
        penalties = penalties * np.where(is_equality, _OSQP_FACTOR_ON_EQUALITIES, 1)
        axes.set_ylabel("penalty, before any adaptation")
    legend: style.Legend = []
    for name, rows, colour in (
        ("inequalities", ~is_equality, style.PALETTE[0]),
        ("equalities", is_equality, style.INK),
    ):
        if rows.any():
            (dots,) = axes.plot(np.flatnonzero(rows), penalties[rows], ".", color=colour)
            legend.append((name, dots))
    axes.set_yscale("log")
    axes.set_ylim(penalties.min() / 2, penalties.max() * 2)
    style.log_scale(axes, "y")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
    style.add_legend(axes, legend)
    return axes
