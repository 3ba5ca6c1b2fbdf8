"""Plot where the trials of one parameter search fell, coloured by their convergence rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from certifier import get_algorithm
from search.plotting import style
from search.plotting.notation import iterations_per_decade, symbol
from search.plotting.thinning import spread
from search.rates.floor import lower_bound_at
from search.rates.objective import TrialRecord
from search.report.series import Series
from search.space import Problem, Range

MAX_AXES = 2  # so many of the searched parameters are shown

_ITERATIONS_LABEL = "iterations per decade of error"
_MAX_DOTS = 2000
_DOT_SIZE = 28
_SMALLEST_RATE = 1e-9  # a rate of 0 takes 0 iterations, which a logarithmic scale cannot show
_COLOUR_SPAN = 30  # the colour scale ends at this multiple of the fewest iterations
_TOP_EDGE = 0.98  # as a share of the height of the axes
_AXIS_MARGIN = 0.04  # as a share of the searched range
_BEST_MARKER: style.LineStyle = {"ms": 13, "mfc": "none", "mec": style.PALETTE[1], "mew": 1.8}
# The edge of the diverging region is found by bisection, in each of so many columns.
_EDGE_COLUMNS = 61
_EDGE_BISECTIONS = 8


@dataclass(frozen=True)
class _Dots:
    """The trials of a scatter plot, as arrays with one entry for each trial."""

    x: np.ndarray
    y: np.ndarray  # the second parameter; or `iterations`, if only one parameter is searched
    iterations: np.ndarray  # for a tenfold fall of the error; NaN without a rate below 1
    is_certified: np.ndarray


def plot_trials(series: Series, trials: Sequence[TrialRecord]) -> Axes | None:
    """Plot the trials of a series' search at its largest κ, or return None if none can be drawn.

    The axes are the first two searched parameters. If there is only one, the y axis shows the
    iterations that cut the error tenfold.
    """
    ranges = series.family.ranges
    names = list(ranges)[:MAX_AXES]
    if not names:
        return None
    x_name = names[0]
    y_name = names[1] if len(names) > 1 else None
    dots = _dots(spread(trials, _MAX_DOTS), x_name, y_name)
    if y_name is None and np.isnan(dots.iterations).all():
        return None

    best = series.at_largest_kappa
    kappa = best.problem.kappa
    y_label = symbol(y_name) if y_name else _ITERATIONS_LABEL
    axes = style.new_axes(symbol(x_name), y_label, f"{series.label}: trials at κ = {kappa:g}")
    legend = _plot_converging(axes, dots, with_colour_bar=y_name is not None)
    legend += _plot_not_converging(axes, dots, on_top_edge=y_name is None)
    if best.rho is not None and best.rho < 1:
        y = best.parameters[y_name] if y_name else iterations_per_decade(best.rho)
        (ring,) = axes.plot(best.parameters[x_name], y, "o", **_BEST_MARKER, clip_on=False)
        legend.append(("best", ring))
    legend += _shade_divergence(axes, best.problem)

    _range_axis(axes, "x", ranges[x_name], kappa)
    if y_name:
        _range_axis(axes, "y", ranges[y_name], kappa)
    else:
        axes.set_ylim(np.nanmin(dots.y) / 1.3, np.nanmax(dots.y) * 1.5)
        style.log_scale(axes, "y")
    style.add_legend(axes, legend)
    return axes


def _dots(records: Sequence[TrialRecord], x_name: str, y_name: str | None) -> _Dots:
    def values_of(name: str) -> np.ndarray:
        return np.array([record.parameters[name] for record in records])

    iterations = np.array([_iterations(record) for record in records])
    return _Dots(
        x=values_of(x_name),
        y=values_of(y_name) if y_name else iterations,
        iterations=iterations,
        is_certified=np.array([record.outcome.rho is not None for record in records]),
    )


def _iterations(record: TrialRecord) -> float:
    """Return the iterations that cut the error tenfold at a trial's proven rate or lower bound."""
    outcome = record.outcome
    rate = outcome.lower_bound if outcome.rho is None else outcome.rho
    if rate is None:
        return np.nan
    return iterations_per_decade(max(rate, _SMALLEST_RATE))


def _plot_converging(axes: Axes, dots: _Dots, with_colour_bar: bool) -> style.Legend:
    """Draw the trials with a rate below 1, coloured by their iterations per tenfold error cut."""
    converges = dots.iterations > 0
    if not converges.any():
        return []
    fewest = dots.iterations[converges].min()
    colours: dict[str, Any] = {"norm": LogNorm(fewest, _COLOUR_SPAN * fewest), "cmap": "viridis"}
    legend: style.Legend = []
    for label, chosen, marker in (
        ("lower bound only", converges & ~dots.is_certified, "s"),
        ("certified", converges & dots.is_certified, "o"),
    ):
        if not chosen.any():
            continue
        scatter = axes.scatter(
            dots.x[chosen],
            dots.y[chosen],
            s=_DOT_SIZE,
            c=dots.iterations[chosen],
            marker=marker,
            **colours,
        )
        scatter.set(edgecolor="white", linewidth=0.4, zorder=2)
        legend.append((label, style.legend_handle(c=style.GREY, marker=marker, ls="")))
    if with_colour_bar:
        colour_bar = axes.figure.colorbar(scatter, label=_ITERATIONS_LABEL, extend="max")
        style.log_scale(colour_bar.ax, "y")
    return legend


def _plot_not_converging(axes: Axes, dots: _Dots, on_top_edge: bool) -> style.Legend:
    """Draw crosses for the trials without a rate below 1.

    Where the y axis shows iterations, these trials have no height, and lie `on_top_edge`.
    """
    chosen = ~(dots.iterations > 0)
    if not chosen.any():
        return []
    x = dots.x[chosen]
    if on_top_edge:
        y = np.full(len(x), _TOP_EDGE)
        transform = axes.get_xaxis_transform()
    else:
        y = dots.y[chosen]
        transform = axes.transData
    (crosses,) = axes.plot(x, y, "x", c=style.GREY, transform=transform)
    return [("no rate below 1", crosses)]


def _shade_divergence(axes: Axes, problem: Problem) -> style.Legend:
    """Shade the parameters with which the algorithm diverges on a quadratic problem.

    This is done only if the two axes span the whole search space, and the lower bound is cheap.
    """
    ranges = problem.family.ranges.values()
    if len(ranges) != MAX_AXES or not get_algorithm(problem.family.algorithm).closed_form_witness:
        return []
    columns = np.linspace(0, 1, _EDGE_COLUMNS)
    edges = np.array([_divergence_edge(problem, column) for column in columns])
    if (edges == 1).all():
        return []
    x_range, y_range = ranges
    x = [x_range.value_at(column, problem.kappa) for column in columns]
    y = [y_range.value_at(edge, problem.kappa) for edge in edges]
    _, top = y_range.bounds(problem.kappa)
    shade = axes.fill_between(x, y, top, fc=style.SHADE, zorder=0)
    return [("diverges on a quadratic", shade)]


def _divergence_edge(problem: Problem, x_position: float) -> float:
    """Return the value of the second searched parameter above which the algorithm diverges.

    The result, and the first parameter's `x_position`, are relative positions in [0, 1] within the
    search ranges. Return 1 if the top of the range does not diverge.
    """

    def diverges(y_position: float) -> bool:
        return lower_bound_at(problem, np.array([x_position, y_position])) > 1

    low = 0.0
    high = 1.0
    if not diverges(high):
        return high
    for _ in range(_EDGE_BISECTIONS):
        middle = (low + high) / 2
        if diverges(middle):
            high = middle
        else:
            low = middle
    return high


def _range_axis(axes: Axes, which: str, rule: Range, kappa: float) -> None:
    """Fit the "x" or "y" axis to a parameter's searched range, with a small margin."""
    low, high = rule.bounds(kappa)
    if rule.log:
        margin = (high / low) ** _AXIS_MARGIN
        axes.set(**{f"{which}lim": (low / margin, high * margin)})
        style.log_scale(axes, which)
    else:
        margin = _AXIS_MARGIN * (high - low)
        axes.set(**{f"{which}lim": (low - margin, high + margin)})
