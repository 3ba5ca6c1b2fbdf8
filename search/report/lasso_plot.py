"""The error of each method on one LASSO instance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lasso_bench import BenchmarkResult
from search.plotting import style


def plot_errors(
    lasso: BenchmarkResult, curves: Mapping[str, tuple[str, dict[str, Any]]]
) -> Axes | None:
    """`curves` gives the label and the look of each method to draw, by its name."""
    methods = [lasso[name] for name in curves if len(lasso[name].errors) > 1]
    if not methods:
        return None
    axes = style.new_axes("iteration", "relative error Δ")
    arrived = [len(m.errors) for m in methods if m.errors[-1] < lasso.threshold]
    end = 1.03 * (max(arrived) if arrived else max(len(m.errors) for m in methods))
    legend: style.Legend = []
    for index, method in enumerate(methods):
        label, look = curves[method.name]
        errors = np.clip(method.errors[: int(end) + 2], 1e-300, 1e6)
        every = max(2, int(end / 10))
        (line,) = axes.plot(errors, **look, markevery=slice(index * 3 % every, None, every))
        legend.append((label, line))
    axes.set(xlim=(0, end), ylim=(lasso.threshold, min(100, 1.5 * axes.dataLim.ymax)))
    style.log_scale(axes, "y")
    style.add_legend(axes, legend)
    return axes
