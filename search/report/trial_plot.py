"""Where the trials of one search fell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from certifier import get_algorithm
from search.plotting import style
from search.plotting.notation import iterations_per_decade, symbol
from search.plotting.thinning import spread
from search.rates.floor import bound_at
from search.rates.objective import TrialRecord
from search.report.series import Series
from search.space import Problem, Range

_COUNT_LABEL = "iterations per decade of error"
_MAX_DOTS = 2000
_COLOUR_SPAN = 30  # times the best count
_COLUMNS, _HALVINGS = 61, 8  # to find where divergence begins
_RING: dict[str, Any] = {"ms": 13, "mfc": "none", "mec": style.PALETTE[1], "mew": 1.8}


def plot_trials(series: Series, trials: Sequence[TrialRecord]) -> Axes | None:
    """At the largest κ: the first two searched parameters, or the only one against the rate."""
    ranges, best = dict(list(series.family.ranges.items())[:2]), series.best[-1]
    if not ranges:
        return None
    problem, in_plane = best.problem, len(ranges) == 2
    labels = [*map(symbol, ranges), _COUNT_LABEL]
    axes = style.new_axes(labels[0], labels[1], f"{series.label}: trials at κ = {problem.kappa:g}")
    records = spread(trials, _MAX_DOTS)
    counts = np.array([_count(record) for record in records])
    if not in_plane and np.isnan(counts).all():
        return None
    x, y, *_ = *(np.array([r.parameters[name] for r in records]) for name in ranges), counts
    legend = _scatter(axes, x, y, counts, records, in_plane)
    if best.rho is not None and best.rho < 1:
        at = [*(best.parameters[name] for name in ranges), iterations_per_decade(best.rho)]
        legend.append(("best", axes.plot(at[0], at[1], "o", **_RING, clip_on=False)[0]))
    legend += _shade_divergence(axes, problem)
    for which, rule in zip("xy", ranges.values(), strict=False):
        _range_axis(axes, which, rule, problem.kappa)
    if not in_plane:
        axes.set_ylim(np.nanmin(y) / 1.3, np.nanmax(y) * 1.5)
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
    in_plane: bool,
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
    if legend and in_plane:
        style.log_scale(axes.figure.colorbar(dots, label=_COUNT_LABEL, extend="max").ax, "y")
    if not below_one.all():
        # Without a second parameter they have no height, and lie along the top edge.
        place = axes.transData if in_plane else axes.get_xaxis_transform()
        heights = (y if in_plane else np.full(len(x), 0.98))[~below_one]
        (crosses,) = axes.plot(x[~below_one], heights, "x", c=style.GREY, transform=place)
        legend.append(("no rate below 1", crosses))
    return legend


def _shade_divergence(axes: Axes, problem: Problem) -> style.Legend:
    """Only where the plane is the whole search space, and the lower bound is cheap."""
    ranges = problem.family.ranges.values()
    if len(ranges) != 2 or not get_algorithm(problem.family.algorithm).closed_form_witness:
        return []
    steps = np.linspace(0, 1, _COLUMNS)
    edges = np.array([_divergence_edge(problem, step) for step in steps])
    if (edges == 1).all():
        return []
    across, up = ranges
    x = [across.value_at(step, problem.kappa) for step in steps]
    y = [up.value_at(edge, problem.kappa) for edge in edges]
    shade = axes.fill_between(x, y, up.bounds(problem.kappa)[1], fc=style.SHADE, zorder=0)
    return [("diverges on a quadratic", shade)]


def _divergence_edge(problem: Problem, across: float) -> float:
    """The position up the second range from which it diverges; 1 if its top end does not."""
    low, high = 0.0, 1.0
    if bound_at(problem, np.array([across, high])) > 1:
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            diverges = bound_at(problem, np.array([across, middle])) > 1
            low, high = (low, middle) if diverges else (middle, high)
    return high


def _range_axis(axes: Axes, which: str, rule: Range, kappa: float) -> None:
    low, high = rule.bounds(kappa)
    if rule.log:
        margin = (high / low) ** 0.04
        axes.set(**{f"{which}lim": (low / margin, high * margin)})
        style.log_scale(axes, which)
    else:
        margin = 0.04 * (high - low)
        axes.set(**{f"{which}lim": (low - margin, high + margin)})
