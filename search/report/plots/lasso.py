"""Plot the error of each benchmarked method against the iteration, on one LASSO instance."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from certifier import get_algorithm
from lasso_bench import BenchmarkResult, MethodResult
from lasso_bench.benchmark.adaptive import ANDERSON, BALANCING, SOLVE
from search.plotting import style
from search.report.names import ADMM, preset_label
from search.report.series import AlgorithmGroup

MethodStyles = Mapping[str, tuple[str, style.LineStyle]]  # a label and a style, by method name

_ADAPTIVE_STYLES = {
    SOLVE: {"color": "#7b3294", "linewidth": 2.5},
    BALANCING: {"color": "#8c510a", "linewidth": 1},
    ANDERSON: {"color": "#c51b7d", "linewidth": 1},
}
_DRAWABLE_ERRORS = (1e-300, 1e6)  # errors are clipped to this, for the logarithmic axis
_HIGHEST_SHOWN_ERROR = 100
_MARKERS_PER_CURVE = 10
_MARKER_SHIFT = 3  # iterations from one curve to the next, so that their markers do not coincide


def method_styles(group: AlgorithmGroup, methods: Sequence[str]) -> MethodStyles:
    """Return a label and a line style for those of `methods` that an algorithm's figure shows.

    Fitted formulas and known tunings get the styles that they have in the report's other figures.
    """
    styles = {}
    for series, line_style in group.plotted():
        styles[series.method_name] = (f"law {series.label}", line_style)

    admm = group.name if group.is_admm else ADMM  # the check always runs the presets of ADMM
    presets = get_algorithm(admm).presets
    ordinary_presets = [name for name in presets if name != group.floor_preset]
    for index, name in enumerate(ordinary_presets):
        styles[name] = (preset_label(admm, name), style.baseline_style(index))
    if group.floor_preset:
        styles[group.floor_preset] = (preset_label(admm, group.floor_preset), style.FLOOR_STYLE)

    styles["fista"] = ("FISTA", {"color": style.INK, "linewidth": 1})
    for name, line_style in _ADAPTIVE_STYLES.items():
        styles[name] = (name, line_style)
    return {name: labelled for name, labelled in styles.items() if name in methods}


def plot_errors(lasso: BenchmarkResult, styles: MethodStyles) -> Axes | None:
    """Plot the relative error against the iteration, for each method that `styles` names.

    Return None if none of these methods took an iteration on the benchmark's example instance.
    """
    methods = [lasso[name] for name in styles if len(lasso[name].errors) > 1]
    if not methods:
        return None
    axes = style.new_axes("iteration", "relative error Δ")
    x_limit = 1.03 * _iterations_to_show(methods, lasso.threshold)
    marker_step = max(2, int(x_limit / _MARKERS_PER_CURVE))
    legend: style.Legend = []
    for index, method in enumerate(methods):
        label, line_style = styles[method.name]
        errors = np.clip(method.errors[: int(x_limit) + 2], *_DRAWABLE_ERRORS)
        first_marker = index * _MARKER_SHIFT % marker_step
        (line,) = axes.plot(errors, **line_style, markevery=slice(first_marker, None, marker_step))
        legend.append((label, line))
    y_limit = min(_HIGHEST_SHOWN_ERROR, 1.5 * axes.dataLim.ymax)
    axes.set(xlim=(0, x_limit), ylim=(lasso.threshold, y_limit))
    style.log_scale(axes, "y")
    style.add_legend(axes, legend)
    return axes


def _iterations_to_show(methods: Sequence[MethodResult], threshold: float) -> int:
    """Return the length of the longest run that converged, or of the longest run if none did."""
    converged = [method for method in methods if method.errors[-1] < threshold]
    return max(len(method.errors) for method in converged or methods)
