"""Plot how quickly the trials of a search approached the best rate that it found."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from search.plotting import style
from search.plotting.thinning import spread
from search.rates.objective import TrialRecord
from search.report.findings import SearchResults
from search.report.series import AlgorithmGroup, Series
from search.space import BestPoint, regret

_MAX_TRIALS_READ = 2000  # for one curve, unless a single search has more


def plot_progress(group: AlgorithmGroup, search: SearchResults) -> Axes | None:
    """Plot how far the best trial so far is from the final best, against the number of trials.

    The distance is the regret, (ρ − ρ*)/(1 − ρ*) for that best ρ*. Each search space has a curve,
    with the worst regret among its searches at different κ. Return None if no search proved a rate
    below 1.
    """
    axes = style.new_axes("trials at each κ", "regret of the best trial so far")
    legend: style.Legend = []
    for series, line_style in group.plotted():
        regrets = [regret_so_far(search.trials(point.problem)) for point in _sample(series)]
        if not regrets:
            continue
        percent = 100 * _pointwise_maximum(regrets)
        corners = _step_corners(percent)
        (line,) = axes.plot(corners + 1, percent[corners], **line_style, drawstyle="steps-post")
        legend.append((series.label, line))
    if not legend:
        return None
    style.percent_axis(axes)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.add_legend(axes, legend)
    return axes


def regret_so_far(records: Sequence[TrialRecord]) -> np.ndarray:
    """Return, after each trial, the regret of the best rate so far against the final best rate.

    The regret of ρ against ρ* is (ρ − ρ*)/(1 − ρ*). It is infinite until a rate below 1 is proven.
    """
    best_so_far = np.minimum.accumulate([_rate_or_infinity(record) for record in records])
    final = best_so_far[-1]
    return np.array([regret(rate, final) for rate in best_so_far])


def _rate_or_infinity(record: TrialRecord) -> float:
    rho = record.outcome.rho
    return rho if rho is not None and rho < 1 else math.inf


def _sample(series: Series) -> list[BestPoint]:
    """Return the best points of the searches whose progress is plotted.

    They are evenly spaced among those with a rate below 1, and few enough to bound the trials read.
    """
    if not series.family.ranges:
        return []
    converging = [point for point in series.best if point.rho is not None and point.rho < 1]
    trials_per_search = max(1, series.best[0].trials)
    return spread(converging, max(1, _MAX_TRIALS_READ // trials_per_search))


def _pointwise_maximum(curves: Sequence[np.ndarray]) -> np.ndarray:
    """Return the largest value at each index. The shorter curves are continued with zeros."""
    length = max(map(len, curves))
    return np.max([np.pad(curve, (0, length - len(curve))) for curve in curves], axis=0)


def _step_corners(values: np.ndarray) -> np.ndarray:
    """Return the first index, the last index, and each index at which the value changes."""
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.unique([0, *changes, len(values) - 1])
