"""The picture that every tuning has: each method's cost on each instance."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from search.plotting import style

if TYPE_CHECKING:
    from search.tuning.result import TuningResult

_CROWD = 150  # instances, beyond which the markers are small
_LARGEST = 1e150  # Matplotlib overflows in the margins of a wider axis


def plot_costs(
    result: "TuningResult",
    of_all: Mapping[str, Sequence[float | None]] | None = None,
    unit: str | None = None,
) -> Axes:
    """On the instances that judge. `of_all` has the costs of those that were tuned on too."""
    title = "Filled: held out. Hollow: tuned on" if of_all else "The measured instances"
    limit, legend = result.contest.limit, []
    unit, scale = unit or ("iterations" if limit < math.inf else "cost"), 1.0
    if any(abs(c or 0) > _LARGEST for m in result.measurements.values() for c in m.costs):
        unit, scale = f"{unit} / 1e200", 1e200
    axes = style.new_axes("instance, from 0", unit, title)
    for depth, (name, measured) in enumerate(result.measurements.items()):
        costs = of_all[name] if of_all else measured.costs
        numbers = np.arange(len(costs)) if of_all else np.array(result.split.judged)
        heights = np.array([limit if cost is None else cost for cost in costs], dtype=float)
        heights = np.where(heights < math.inf, heights / scale, math.nan)
        is_held_out = np.isin(numbers, result.split.held_out)
        look = {"linestyle": "", "zorder": 9 - depth, **style.series_look(depth)}
        dots = look | {"markersize": 2, "rasterized": True} if len(numbers) > _CROWD else look
        axes.plot(numbers[is_held_out], heights[is_held_out], **dots)
        axes.plot(
            numbers[~is_held_out], heights[~is_held_out], markerfacecolor="none", alpha=0.6, **dots
        )
        label = f"{name} ({measured.failed} unsolved)" if measured.failed else name
        legend.append((label, style.swatch(**look)))
    if axes.dataLim.ymax == limit:
        legend.append(("the limit: unsolved", axes.axhline(limit, color=style.INK, linestyle=":")))
    if not style.is_blank(axes) and axes.dataLim.ymin > 1 / _LARGEST:
        style.log_scale(axes, "y")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
    style.add_legend(axes, [*legend])
    return axes
