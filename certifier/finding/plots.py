"""Plot a proven bound on the error, or on the residual, against the number of iterations."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier.finding.error_bound import ErrorBound
from certifier.support import figures
from certifier.support.text import rounded_down, rounded_up

_DEFAULT_EPS = 1e-6  # without a proven count, the plot ends where the bound reaches this
_ITERATIONS_WITHOUT_A_RATE = 100
_CURVE_POINTS = 200


def plot_errors(title: str, lower_bound: float, bound: ErrorBound | None) -> Figure:
    """Plot the proven bound on the error, if there is one, and the worst problem's error.

    `lower_bound` is the rate on that problem.
    """
    with figures.plot_style():
        axes = figures.new_axes("iteration k", "error, as a share of the first", title)
        axes.set_yscale("log")
        if bound:
            end = _draw_bound(axes, bound)
        elif lower_bound > 10:  # or its powers would overflow
            end = max(1, int(_ITERATIONS_WITHOUT_A_RATE / math.log10(lower_bound)))
        else:
            end = _ITERATIONS_WITHOUT_A_RATE
        steps = np.linspace(0, end, _CURVE_POINTS)
        label = f"the worst problem found: rate {rounded_down(lower_bound)}"
        axes.plot(steps, lower_bound**steps, c=figures.INK, ls="--", label=label)
        return _finished(axes)


def plot_residuals(algorithm: str, constant: float, offset: int) -> Figure:
    """Plot the bound constant/√(k − offset) on the least of the first k residuals."""
    with figures.plot_style():
        title = f"{algorithm}: converges, with no linear rate"
        axes = figures.new_axes("iteration k", "least residual, over the first error", title)
        steps = np.geomspace(1, 1e4, 50)
        under_root = f"(k − {offset})" if offset else "k"
        label = f"proven bound: {rounded_up(constant)}/√{under_root}"
        axes.loglog(steps + offset, constant / np.sqrt(steps), c=figures.PALETTE[0], label=label)
        return _finished(axes)


def _draw_bound(axes: Axes, bound: ErrorBound) -> int:
    """Draw a bound on the error and any proven count, and return the last iteration shown."""
    eps = bound.eps or _DEFAULT_EPS
    end = bound.iterations
    if end is None:
        needed = math.log(eps / bound.constant) / math.log(max(bound.rho, 1e-300))
        end = bound.delay + max(1, math.ceil(needed))
    steps = np.linspace(bound.delay, end, _CURVE_POINTS)
    errors = bound.constant * bound.rho ** (steps - bound.delay)
    label = f"proven bound: rate {rounded_up(bound.rho)}"
    axes.plot(steps, errors, c=figures.PALETTE[0], label=label)
    if bound.iterations is not None:
        label = f"{end:,} iterations cut the error by {eps:g}"
        axes.plot([float(end)], [eps], "o", c=figures.PALETTE[1], label=label)
    axes.set_ylim(eps / 10, 3 * max(bound.constant, 1))
    return end


def _finished(axes: Axes) -> Figure:
    """Format the ticks, add the legend, and return the figure."""
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")  # a log axis's own labels need mathematical text
    axes.minorticks_off()
    figures.add_legend(axes, [(str(line.get_label()), line) for line in axes.lines])
    return figures.figure_of(axes)
