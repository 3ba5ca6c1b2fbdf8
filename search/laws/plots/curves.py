"""Plot against κ = L/m a parameter's best values and formula, and a law's regret."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes

from search.laws.evidence import CheckedPoint, FittedPoint, TableRow, Theorem
from search.laws.formula import Formula
from search.plotting import style
from search.plotting.notation import symbol

Ends = tuple[float, float]  # of the κ axis
Look = dict[str, Any]  # Matplotlib's keywords for a series' colour and marker

_LARGEST_MARKER = 8
_MARKER_SIZE_SPAN = 4.5
_FORMULA_POINTS = 200
_LOG_AXIS_MARGIN = 1.3


class PlottableLaw(Protocol):
    """The numbers of a `Law` that its plots read. `Law` documents them."""

    @property
    def family(self) -> str: ...
    @property
    def m_powers(self) -> dict[str, float]: ...
    @property
    def kappa_range(self) -> tuple[float, float]: ...
    @property
    def regret_target(self) -> float: ...
    @property
    def target_from(self) -> float: ...
    @property
    def formulas(self) -> dict[str, Formula]: ...
    @property
    def checks(self) -> tuple[CheckedPoint, ...]: ...
    @property
    def points(self) -> tuple[FittedPoint, ...]: ...
    @property
    def table(self) -> tuple[TableRow, ...]: ...
    @property
    def theorem(self) -> Theorem | None: ...


@dataclass(frozen=True)
class Curve:
    """One series of a plot against the condition number κ: best parameters and their formulas.

    `swept` fixes the parameters that the formulas take as inputs beside κ.
    """

    label: str
    look: Look
    law: PlottableLaw | None
    swept: Mapping[str, float]
    points: Sequence[tuple[float, Mapping[str, float]]] = ()  # used only if there is no law

    def best_points(self) -> Sequence[tuple[float, Mapping[str, float]]]:
        """Return pairs of κ and the best parameters there.

        If the curve has formulas, these are the points that they were fitted to, in which a step
        size s may have been replaced by 1/(κ s), which has the same rate.
        """
        if not self.law:
            return self.points
        return [(p.kappa, p.parameters) for p in self.law.points if p.swept == self.swept]


def plot_parameter(curves: Sequence[Curve], name: str, ends: Ends, scales: bool, log: bool) -> Axes:
    """Plot one parameter against κ: its best values as markers, and each law's formula as a line.

    `scales` says whether the parameter changes with the strong convexity m, and `log` asks for a
    logarithmic axis.
    """
    label = f"{symbol(name)}, for m = 1" if scales else symbol(name)
    axes = style.new_axes(style.KAPPA_LABEL, label)
    legend: style.Legend = []
    for index, curve in enumerate(curves):
        # Families often share a value, so each has smaller markers than the one beneath.
        size = _LARGEST_MARKER - _MARKER_SIZE_SPAN * index / max(2, len(curves) - 1)
        _draw_best_values(axes, curve, name, size)
        line_style = ""
        if curve.law and name in curve.law.formulas:
            grid = np.geomspace(*curve.law.kappa_range, _FORMULA_POINTS)
            axes.plot(grid, curve.law.formulas[name](grid, **curve.swept), c=curve.look["color"])
            line_style = "-"
        legend.append((curve.label, style.legend_handle(**curve.look, ls=line_style)))
    if log and 0 < axes.dataLim.ymin < np.inf:
        axes.set_ylim(axes.dataLim.ymin / _LOG_AXIS_MARGIN, axes.dataLim.ymax * _LOG_AXIS_MARGIN)
        style.log_scale(axes, "y")
    else:
        style.widen_if_flat(axes)
    style.kappa_axis(axes, *ends)
    style.add_legend(axes, legend)
    return axes


def _draw_best_values(axes: Axes, curve: Curve, name: str, marker_size: float) -> None:
    points = curve.best_points()
    kappas = [kappa for kappa, _ in points]
    values = [parameters[name] for _, parameters in points]
    every = style.marker_step(len(points))
    axes.plot(kappas, values, **curve.look, ls="", ms=marker_size, markevery=every, zorder=3)


def plot_regret(curves: Sequence[Curve], ends: Ends) -> Axes | None:
    """Plot the formulas' regret against the best rates found, where they were certified.

    The x axis is the condition number. Return None if no curve has certified formulas.
    """
    series = _one_per_family(curves)
    if not series:
        return None
    axes = style.new_axes(style.KAPPA_LABEL, "regret of the law")
    legend: style.Legend = []
    for law, look in series:
        fitted = [check for check in law.checks if check.kind == "fitted"]
        held_out = [check for check in law.checks if check.kind != "fitted"]
        _draw_regrets(axes, fitted, look, fill=look["color"])
        _draw_regrets(axes, held_out, look, fill="white")
        legend.append((law.family, style.legend_handle(**look, ls="")))
    for label, fill in (("where fitted", style.INK), ("not fitted there", "white")):
        legend.append((label, style.legend_handle(c=style.INK, marker="o", mfc=fill, ls="")))

    low, high = ends
    first_law, _ = series[0]
    if first_law.target_from < high:
        target = 100 * first_law.regret_target
        span = [first_law.target_from, high]
        (line,) = axes.plot(span, [target, target], **style.baseline_style(0))
        legend.append((f"target, {target:g}%", line))

    kappas = [low, high, *(check.kappa for law, _ in series for check in law.checks)]
    shown = (min(kappas), max(kappas))
    legend += _shade_outside(axes, ends, shown)
    style.percent_axis(axes)
    style.kappa_axis(axes, *shown)
    style.add_legend(axes, legend)
    return axes


def _one_per_family(curves: Sequence[Curve]) -> list[tuple[PlottableLaw, Look]]:
    """Return each certified tuning law once, with the colour and marker of its first curve."""
    by_family = {}
    for curve in reversed(curves):  # so that earlier curves overwrite later ones
        if curve.law and curve.law.checks:
            by_family[curve.law.family] = (curve.law, curve.look)
    return list(reversed(by_family.values()))


def _draw_regrets(axes: Axes, checks: Sequence[CheckedPoint], look: Look, fill: str) -> None:
    kappas = [check.kappa for check in checks]
    percents = [np.nan if c.regret is None else max(0, 100 * c.regret) for c in checks]
    axes.plot(kappas, percents, **look, mfc=fill, ls="")


def _shade_outside(axes: Axes, fitted: Ends, shown: Ends) -> style.Legend:
    """Shade the parts of the κ axis outside the fitted range, and return their legend entry."""
    low, high = fitted
    left, right = shown
    spans = []
    if left < low:
        spans.append((left / 10, low))
    if high < right:
        spans.append((high, right * 10))
    shades = [axes.axvspan(*span, color=style.SHADE, zorder=0) for span in spans]
    if not shades:
        return []
    return [("beyond the range", shades[0])]
