"""Where the trials of one search fell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch

from certifier import get_algorithm
from search.evaluate import TrialRecord
from search.floor import bound_at
from search.report import style
from search.report.notation import iterations_per_decade, symbol
from search.report.series import Series, spread
from search.results import SearchResults
from search.space import Problem, Range

_COUNT_LABEL = "iterations per decade of error"
_MAX_DOTS = 2000
_COLOUR_SPAN = 30  # times the best count
_GRID = 25  # lower bounds along each axis
_RING: dict[str, Any] = {"ms": 13, "mfc": "none", "mec": style.PALETTE[1], "mew": 1.8}


def plot_trials(series: Series, search: SearchResults) -> Axes | None:
    """At the largest κ: the first two searched parameters, or the only one against the rate."""
    ranges, best = dict(list(series.family.ranges.items())[:2]), series.best[-1]
    if not ranges:
        return None
    problem, in_plane = best.problem, len(ranges) == 2
    labels = [*map(symbol, ranges), _COUNT_LABEL]
    axes = style.new_axes(labels[0], labels[1], f"{series.label}: trials at κ = {problem.kappa:g}")
    records = spread(search.trials(problem), _MAX_DOTS)
    counts = np.array([_count(record) for record in records])
    x, y, *_ = (
        *(np.array([record.parameters[name] for record in records]) for name in ranges),
        np.where(counts > 0, counts, 2 * counts[counts > 0].max(initial=1)),  # failures on top
    )
    legend = _scatter(axes, x, y, counts, records, with_bar=in_plane)
    if best.rho is not None and best.rho < 1:
        at = [*(best.parameters[name] for name in ranges), iterations_per_decade(best.rho)]
        legend.append(("best", axes.plot(at[0], at[1], "o", **_RING, clip_on=False)[0]))
    legend += _shade_divergence(axes, problem)
    for which, rule in zip("xy", ranges.values(), strict=False):
        _range_axis(axes, which, rule, problem.kappa)
    if not in_plane:
        axes.set_ylim(y.min() / 1.3, y.max() * 1.3)
        style.log_scale(axes, "y")
    style.add_legend(axes, legend)
    return axes


def _count(record: TrialRecord) -> float:
    outcome = record.outcome
    rate = outcome.lower_bound if outcome.rho is None else outcome.rho
    return iterations_per_decade(None if rate is None else max(rate, 1e-9))


def _scatter(
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    counts: np.ndarray,
    records: Sequence[TrialRecord],
    with_bar: bool,
) -> style.Legend:
    below_one = counts > 0
    certified = np.array([record.outcome.rho is not None for record in records])
    least = counts[below_one].min() if below_one.any() else 1.0
    colours: dict[str, Any] = {"norm": LogNorm(least, _COLOUR_SPAN * least), "cmap": "viridis"}
    legend: style.Legend = []
    for label, chosen, marker in (
        ("lower bound only", below_one & ~certified, "s"),
        ("certified", below_one & certified, "o"),
    ):
        if chosen.any():
            dots = axes.scatter(x[chosen], y[chosen], 28, counts[chosen], marker=marker, **colours)
            dots.set(edgecolor="white", linewidth=0.4, zorder=2)
            legend.append((label, style.swatch(c=style.GREY, marker=marker, ls="")))
    if legend and with_bar:
        style.log_scale(axes.figure.colorbar(dots, label=_COUNT_LABEL, extend="max").ax, "y")
    if not below_one.all():
        (crosses,) = axes.plot(x[~below_one], y[~below_one], "x", c=style.GREY)
        legend.append(("no rate below 1", crosses))
    return legend


def _shade_divergence(axes: Axes, problem: Problem) -> style.Legend:
    """Only where the plane is the whole search space, and the lower bound is cheap."""
    ranges = problem.family.ranges.values()
    if len(ranges) != 2 or not get_algorithm(problem.family.algorithm).closed_form_witness:
        return []
    steps = np.linspace(0, 1, _GRID)
    bounds = np.array([[bound_at(problem, np.array([i, j])) for i in steps] for j in steps])
    if bounds.max() <= 1:
        return []
    x, y = ([rule.value_at(step, problem.kappa) for step in steps] for rule in ranges)
    axes.contourf(x, y, bounds, levels=[1, bounds.max()], colors=[style.SHADE], zorder=0)
    return [("diverges on a quadratic", Patch(color=style.SHADE))]


def _range_axis(axes: Axes, which: str, rule: Range, kappa: float) -> None:
    low, high = rule.bounds(kappa)
    if rule.log:
        margin = (high / low) ** 0.04
        axes.set(**{f"{which}lim": (low / margin, high * margin)})
        style.log_scale(axes, which)
    else:
        margin = 0.04 * (high - low)
        axes.set(**{f"{which}lim": (low - margin, high + margin)})
