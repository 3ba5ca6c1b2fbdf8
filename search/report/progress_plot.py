"""How fast the search came to its best rates."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from search.plotting import style
from search.plotting.thinning import spread
from search.rates.objective import TrialRecord
from search.report.findings import SearchResults
from search.report.series import Group, Series
from search.space import BestPoint, regret

_READ_FOR_PROGRESS = 2000  # trials of one series, unless a single search has more


def _points(series: Series) -> list[BestPoint]:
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
        points = _points(series) if series.family.ranges else []
        if not (runs := [regret_so_far(search.trials(point.problem)) for point in points]):
            continue
        length = max(map(len, runs))
        worst = 100 * np.max([np.pad(run, (0, length - len(run))) for run in runs], axis=0)
        changes = np.unique([0, *(np.flatnonzero(worst[1:] != worst[:-1]) + 1), length - 1])
        (line,) = axes.plot(changes + 1, worst[changes], **look, drawstyle="steps-post")
        legend.append((series.label, line))
    if not legend:
        return None
    style.percent_axis(axes)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.add_legend(axes, legend)
    return axes
