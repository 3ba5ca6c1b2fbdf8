"""Plot the trials of a LASSO tuning: their iterations on the data against their proven rate."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from search.plotting import style
from search.tuning.lasso.findings import LassoFindings, Method
from search.tuning.lasso.formulation import Convergence, Variant
from search.tuning.lasso.pareto import converged_trials, pareto_front
from search.tuning.lasso.stages import trials_of
from search.tuning.stage import TrialRecord

_STAR: dict[str, Any] = {"color": style.INK, "marker": "*", "markersize": 13, "linestyle": ""}
_Y_LABEL = "iterations on the data"
_FRONTS = (  # the variant, its label and its line style
    (Variant.ONE_PENALTY, "their front", "-"),
    (Variant.PER_COORDINATE, "their front, per coordinate", "--"),
)
_OUTLIER_RATIO = 4  # a trial whose 1 − ρ is this far below the fastest trial's is not drawn


def plot_front(findings: LassoFindings) -> Axes:
    """Plot each trial's iterations against its proven rate, or against its step if it has none."""
    if findings.recommended["guarantee"] == Convergence.LINEAR:
        axes, legend = _plot_against_rate(findings)
    else:
        axes, legend = _plot_against_step(findings)
    if legend:
        style.log_scale(axes, "x")
        style.log_scale(axes, "y")
    style.add_legend(axes, legend)
    return axes


def _plot_against_rate(findings: LassoFindings) -> tuple[Axes, style.Legend]:
    x_label = "1 − proven rate (to the right: a stronger guarantee)"
    axes = style.new_axes(x_label, _Y_LABEL, "Speed on the data against the proven rate")
    legend: style.Legend = [
        ("trials", style.legend_handle(color=style.GREY, marker=".", linestyle=""))
    ]
    for variant, label, linestyle in _FRONTS:
        line = _draw_trials(axes, trials_of(variant, findings.tried), linestyle)
        if line is not None:
            legend.append((label, line))
    legend += _draw_methods(axes, findings.methods, recommended=findings.choice)
    max_rho = findings.max_rho
    if max_rho and max_rho < 1:
        limit = axes.axvline(1 - max_rho, color=style.INK, linestyle=":")
        legend.append((f"ρ = {max_rho:g}, as asked", limit))
    if style.is_blank(axes):
        return axes, []
    return axes, legend


def _draw_trials(axes: Axes, trials: Sequence[TrialRecord], linestyle: str) -> Line2D | None:
    """Draw the converged trials as dots, and their Pareto front as a line, which is returned.

    Nothing is drawn unless the fastest trial has a linear rate.
    """
    front = pareto_front(trials)
    if not front or _rate_gap(front[0]) <= 0:
        return None
    min_gap = _rate_gap(front[0]) / _OUTLIER_RATIO
    shown = [trial for trial in converged_trials(trials) if _rate_gap(trial) > min_gap]
    axes.plot(_rate_gaps(shown), _iterations(shown), ".", color=style.GREY, alpha=0.35)
    (line,) = axes.plot(
        _rate_gaps(front),
        _iterations(front),
        drawstyle="steps-pre",
        color=style.PALETTE[0],
        linestyle=linestyle,
    )
    return line


def _draw_methods(axes: Axes, methods: Sequence[Method], recommended: str) -> style.Legend:
    """Mark each method that has a held-out count and a linear rate; return the legend's entries."""
    legend: style.Legend = []
    for index, method in enumerate(methods):
        if not (method.iterations and method.rho and method.rho < 1):
            continue
        if method.name == recommended:
            look = _STAR
        else:
            look = {"markersize": 7, **style.series_style(index), "linestyle": ""}
        (marker,) = axes.plot(1 - method.rho, method.iterations, **look)
        legend.append((f"{method.name} (held out)", marker))
    return legend


def _plot_against_step(findings: LassoFindings) -> tuple[Axes, style.Legend]:
    """Plot iterations against the step, which matters most where there is no rate to trade."""
    recommended = findings.recommended
    variant = Variant.of(recommended)
    x_label = "ν1 (‖F_j‖² + l2)" if variant is Variant.PER_COORDINATE else "ν1"
    axes = style.new_axes(x_label, _Y_LABEL, "Speed on the data against the step")
    trials = converged_trials(trials_of(variant, findings.tried))
    steps = [trial.parameters["nu1"] for trial in trials]
    (dots,) = axes.plot(steps, _iterations(trials), ".", color=style.PALETTE[0], alpha=0.5)
    legend: style.Legend = []
    if trials:
        legend.append(("trials proven to converge", dots))
    if recommended["iterations"]:
        (star,) = axes.plot(recommended["step"], recommended["iterations"], **_STAR)
        legend.append(("recommended (held out)", star))
    return axes, legend


def _rate_gap(trial: TrialRecord) -> float:
    return 1 - trial.metrics["rho"]


def _rate_gaps(trials: Sequence[TrialRecord]) -> list[float]:
    return [_rate_gap(trial) for trial in trials]


def _iterations(trials: Sequence[TrialRecord]) -> list[float]:
    return [trial.metrics["iterations"] for trial in trials]
