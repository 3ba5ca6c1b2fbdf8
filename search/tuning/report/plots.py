"""Plot each method's cost on each instance of a tuning."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from search.plotting import style
from search.tuning.measurement import Measurement
from search.tuning.split import Split

_MAX_LARGE_MARKERS = 150  # with more instances, the markers are small
_LARGEST_DRAWABLE = 1e150  # Matplotlib overflows in the margins of a wider axis
_HUGE_COST_UNIT = 1e200


def plot_costs(
    measurements: Mapping[str, Measurement],
    split: Split,
    limit: float,
    *,
    all_costs: Mapping[str, Sequence[float | None]] | None = None,
    unit: str | None = None,
) -> Axes:
    """Plot the measured costs, with a failed run at `limit`.

    If `all_costs` gives each method's cost on every instance, those that were tuned on are drawn
    too, with hollow markers.
    """
    if unit is None:
        unit = "iterations" if limit < math.inf else "cost"
    scale = 1.0
    if _has_huge_cost(measurements):
        unit = f"{unit} / 1e200"
        scale = _HUGE_COST_UNIT
    title = "Filled: held out. Hollow: tuned on" if all_costs else "The measured instances"
    axes = style.new_axes("instance, from 0", unit, title)

    legend: style.Legend = []
    for index, (name, measured) in enumerate(measurements.items()):
        if all_costs:
            costs = all_costs[name]
            positions = np.arange(len(costs))
        else:
            costs = measured.costs
            positions = np.array(split.judged)
        heights = np.array([limit if cost is None else cost for cost in costs], dtype=float)
        heights = np.where(heights < math.inf, heights / scale, math.nan)
        look = {"linestyle": "", "zorder": 9 - index, **style.series_style(index)}
        _plot_markers(axes, positions, heights, np.isin(positions, split.held_out), look)
        label = f"{name} ({measured.failed} unsolved)" if measured.failed else name
        legend.append((label, style.legend_handle(**look)))

    if axes.dataLim.ymax == limit:
        legend.append(("the limit: unsolved", axes.axhline(limit, color=style.INK, linestyle=":")))
    if not style.is_blank(axes) and axes.dataLim.ymin > 1 / _LARGEST_DRAWABLE:
        style.log_scale(axes, "y")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
    style.add_legend(axes, legend)
    return axes


def _has_huge_cost(measurements: Mapping[str, Measurement]) -> bool:
    costs = (cost for measured in measurements.values() for cost in measured.costs)
    return any(cost is not None and abs(cost) > _LARGEST_DRAWABLE for cost in costs)


def _plot_markers(
    axes: Axes, positions: Any, heights: Any, is_held_out: Any, look: dict[str, Any]
) -> None:
    if len(positions) > _MAX_LARGE_MARKERS:
        look = look | {"markersize": 2, "rasterized": True}
    axes.plot(positions[is_held_out], heights[is_held_out], **look)
    axes.plot(
        positions[~is_held_out], heights[~is_held_out], markerfacecolor="none", alpha=0.6, **look
    )
