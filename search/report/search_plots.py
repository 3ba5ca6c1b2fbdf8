"""The search itself: its progress, and where its trials fell."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from search.evaluate import TrialRecord
from search.report import style
from search.report.law_plots import percent_axis
from search.report.notation import iterations_per_decade, symbol
from search.report.series import Group, Series, spread
from search.results import SearchResults
from search.space import BestPoint, Range, regret

_READ_FOR_PROGRESS = 2000  # trials of one series, unless a single search has more
_MAX_DOTS = 2000


def progress_points(series: Series) -> list[BestPoint]:
    """The searches that the progress is drawn from."""
    converging = [point for point in series.best if point.rho is not None and point.rho < 1]
    return spread(converging, max(1, _READ_FOR_PROGRESS // max(1, series.best[0].trials)))


def regret_so_far(records: Sequence[TrialRecord]) -> np.ndarray:
    """After each trial, against the last best rate; infinite until a rate below 1 is proven."""
    rates = [rho if (rho := r.outcome.rho) is not None and rho < 1 else math.inf for r in records]
    best = np.minimum.accumulate(rates)
    return np.array([regret(rate, best[-1]) for rate in best])


def plot_progress(group: Group, search: SearchResults) -> Axes | None:
    axes = style.new_axes("trials at each κ", "regret of the best trial so far")
    legend: style.Legend = []
    for series, look in group.drawn():
        points = progress_points(series) if series.family.ranges else []
        if not (runs := [regret_so_far(search.trials(point.problem)) for point in points]):
            continue
        length = max(map(len, runs))
        worst = 100 * np.max([np.pad(run, (0, length - len(run))) for run in runs], axis=0)
        changes = np.unique([0, *(np.flatnonzero(worst[1:] != worst[:-1]) + 1), length - 1])
        (line,) = axes.plot(changes + 1, worst[changes], **look, drawstyle="steps-post")
        legend.append((series.label, line))
    if not legend:
        return None
    percent_axis(axes)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.add_legend(axes, legend)
    return axes


def plot_trials(series: Series, search: SearchResults) -> Axes | None:
    """At the largest κ: the first two searched parameters, or the only one against the rate."""
    ranges, best = list(series.family.ranges.items())[:2], series.best[-1]
    if not ranges:
        return None
    kappa, names = best.problem.kappa, [name for name, _ in ranges]
    labels = [*map(symbol, names), "iterations per decade of error"]
    axes = style.new_axes(labels[0], labels[1], f"{series.label}: trials at κ = {kappa:g}")
    records = spread(search.trials(best.problem), _MAX_DOTS)
    counts = np.array([_count(record) for record in records])
    certified = np.array([record.outcome.rho is not None for record in records])
    converging = np.isfinite(counts) & (counts > 0)
    least = counts[converging].min(initial=math.inf) if converging.any() else 1.0
    norm = LogNorm(least, least * 30, clip=True)
    x = np.array([record.parameters[names[0]] for record in records])
    if len(names) == 2:
        y = np.array([record.parameters[names[1]] for record in records])
    else:
        y = np.where(converging, counts, 2 * counts[converging].max(initial=1))

    legend: style.Legend = []
    for label, chosen, marker in (
        ("no proof: lower bound shown", converging & ~certified, "s"),
        ("certified", converging & certified, "o"),
    ):
        if chosen.any():
            dots = axes.scatter(
                x[chosen], y[chosen], 28, counts[chosen], marker=marker, norm=norm, cmap="viridis"
            )
            dots.set(edgecolor="white", linewidth=0.4)
            legend.append((label, style.swatch(c=style.GREY, marker=marker, ls="")))
    if legend and len(names) == 2:
        bar = axes.figure.colorbar(dots, ax=axes, label=labels[2], extend="max")
        style.log_scale(bar.ax, "y")
    if not converging.all():
        (line,) = axes.plot(x[~converging], y[~converging], "x", c=style.GREY)
        legend.append(("no rate below 1", line))
    if best.rho is not None and best.rho < 1:
        at = [*(best.parameters[name] for name in names), iterations_per_decade(best.rho)]
        ring = {"ms": 13, "mfc": "none", "mec": style.PALETTE[1], "mew": 1.8}
        legend.append(("best", axes.plot(at[0], at[1], "o", **ring, clip_on=False)[0]))
    for which, (_, rule) in zip("xy", ranges, strict=False):
        _range_axis(axes, which, rule, kappa)
    if len(names) == 1:
        axes.set_ylim(y.min() / 1.3, y.max() * 1.3)
        style.log_scale(axes, "y")
    style.add_legend(axes, legend)
    return axes


def _count(record: TrialRecord) -> float:
    outcome = record.outcome
    return iterations_per_decade(outcome.lower_bound if outcome.rho is None else outcome.rho)


def _range_axis(axes: Axes, which: str, rule: Range, kappa: float) -> None:
    low, high = rule.bounds(kappa)
    if rule.log:
        margin = (high / low) ** 0.04
        axes.set(**{f"{which}lim": (low / margin, high * margin)})
        style.log_scale(axes, which)
    else:
        margin = 0.04 * (high - low)
        axes.set(**{f"{which}lim": (low - margin, high + margin)})
