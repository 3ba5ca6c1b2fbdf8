"""Draw the figures of `Law.plot` and `Laws.plot`: tuning laws against the condition number κ."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier.support.errors import WorkError, unknown_name
from search.laws.evidence import CheckedPoint, TableRow
from search.laws.plots.curves import Curve, Ends, PlottableLaw, plot_parameter, plot_regret
from search.plotting import style
from search.plotting.notation import iterations_per_decade, symbol
from search.plotting.thinning import MAX_SERIES, spread

_MAX_SETTINGS = 4  # of one law's swept parameters
_THEOREM_POINTS = 100


def plot_laws(laws: Sequence[PlottableLaw], kind: str) -> Figure:
    """Draw tuning laws (formulas for the parameters) against the condition number κ.

    `kind` is "iterations", "rates", "regret" (against the best rate found) or a parameter's name.
    """
    if not laws:
        raise WorkError("there is nothing to draw: no family has a law")
    parameters = dict.fromkeys(name for law in laws for name in law.m_powers)
    kinds = ["iterations", "rates", "regret", *parameters]
    if kind not in kinds:
        raise unknown_name("plot", kind, kinds)
    lows, highs = zip(*(law.kappa_range for law in laws), strict=True)
    ends = (min(lows), max(highs))
    curves = _curves(laws)
    with style.plot_style():
        if kind in ("iterations", "rates"):
            axes: Axes | None = _plot_rates(curves, ends, as_iterations=kind == "iterations")
        elif kind == "regret":
            axes = plot_regret(curves, ends)
        else:
            curves = [curve for curve in curves if curve.law and kind in curve.law.m_powers]
            scales = any(law.m_powers.get(kind) for law in laws)
            axes = plot_parameter(curves, kind, ends, scales=scales, log=scales)
    if axes is None:
        raise WorkError("there is no regret to draw: no family has formulas")
    return style.figure_of(axes)


def _curves(laws: Sequence[PlottableLaw]) -> list[Curve]:
    """Return a curve for each tuning law, or a few if it has inputs besides κ = L/m."""
    curves: list[Curve] = []
    for law in laws:
        settings = sorted({tuple(row.swept.items()) for row in law.table})
        for setting in spread(settings, _MAX_SETTINGS):
            values = [f"{symbol(name)} = {value:g}" for name, value in setting]
            label = ", ".join([law.family, *values])
            curves.append(Curve(label, style.series_style(len(curves)), law, swept=dict(setting)))
    return curves[:MAX_SERIES]


def _plot_rates(curves: Sequence[Curve], ends: Ends, as_iterations: bool) -> Axes:
    """Plot the rates certified at single κ as markers, and those proven for a range of κ as lines.

    With `as_iterations`, a rate is shown as the iterations that cut the error tenfold.
    """

    def height(rho: float | None) -> float:
        if as_iterations:
            return iterations_per_decade(rho) or math.nan
        return math.nan if rho is None else rho

    label = "iterations per decade of error" if as_iterations else "certified rate ρ"
    axes = style.new_axes(style.KAPPA_LABEL, label)
    for curve in curves:
        law = curve.law
        assert law
        points = [point for point in _certified_in_range(law) if point.swept == curve.swept]
        kappas = [point.kappa for point in points]
        axes.plot(kappas, [height(point.rho) for point in points], **curve.look, ls="")
        if law.theorem:
            grid = np.geomspace(*law.kappa_range, _THEOREM_POINTS)
            heights = [height(law.theorem.rate(kappa)) for kappa in grid]
            axes.plot(grid, heights, c=curve.look["color"])
    if as_iterations:
        style.iterations_axis(axes)
    legend: style.Legend = [(curve.label, style.legend_handle(**curve.look)) for curve in curves]
    legend.append(("certified at that κ", style.legend_handle(c=style.INK, marker="o", ls="")))
    if any(curve.law and curve.law.theorem for curve in curves):
        legend.append(("proven for every κ", style.legend_handle(c=style.INK)))
    style.kappa_axis(axes, *ends)
    style.add_legend(axes, legend)
    return axes


def _certified_in_range(law: PlottableLaw) -> Sequence[CheckedPoint | TableRow]:
    if not law.formulas:
        return law.table
    return [check for check in law.checks if check.kind != "beyond"]
