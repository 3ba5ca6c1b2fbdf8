"""Laws on their own, as laws.json has them: what `Law.plot` and `Laws.plot` draw."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier.support.errors import WorkError, unknown_name
from search.laws.law import Law
from search.laws.plots.curves import Curve, Ends, plot_parameter, plot_regret
from search.plotting import style
from search.plotting.notation import iterations_per_decade, symbol
from search.plotting.thinning import MAX_SERIES, spread

_MAX_SETTINGS = 4  # of one law's swept parameters


def plot_laws(laws: Sequence[Law], kind: str) -> Figure:
    parameters = dict.fromkeys(name for law in laws for name in law.m_powers)
    kinds = ["iterations", "rates", "regret", *parameters]
    if not laws:
        raise WorkError("there is nothing to draw: no family has a law")
    if kind not in kinds:
        raise unknown_name("plot", kind, kinds)
    lows, highs = zip(*(law.kappa_range for law in laws), strict=True)
    curves, ends = _curves(laws), (min(lows), max(highs))
    with style.plot_style():
        if kind in ("iterations", "rates"):
            axes: Axes | None = _rates(curves, kind, ends)
        elif kind == "regret":
            axes = plot_regret(curves, ends)
        else:
            curves = [curve for curve in curves if curve.law and kind in curve.law.m_powers]
            scales = any(law.m_powers.get(kind) for law in laws)
            axes = plot_parameter(curves, kind, ends, scales, log=scales)
    if axes is None:
        raise WorkError("there is no regret to draw: no family has formulas")
    return style.figure_of(axes)


def _curves(laws: Sequence[Law]) -> list[Curve]:
    curves: list[Curve] = []
    for law in laws:
        settings = sorted({tuple(row.swept.items()) for row in law.table})
        for setting in spread(settings, _MAX_SETTINGS):
            label = ", ".join([law.family, *(f"{symbol(n)} = {value:g}" for n, value in setting)])
            curves.append(Curve(label, style.series_look(len(curves)), law, dict(setting)))
    return curves[:MAX_SERIES]


def _rates(curves: Sequence[Curve], kind: str, ends: Ends) -> Axes:
    def height(rho: float | None) -> float:
        if kind == "iterations":
            return iterations_per_decade(rho) or math.nan
        return math.nan if rho is None else rho

    label = "iterations per decade of error" if kind == "iterations" else "certified rate ρ"
    axes = style.new_axes(style.KAPPA_LABEL, label)
    for curve in curves:
        law = curve.law
        assert law
        certified = [c for c in law.checks if c.kind != "beyond"] if law.formulas else law.table
        rows = [row for row in certified if row.swept == curve.swept]
        axes.plot([r.kappa for r in rows], [height(r.rho) for r in rows], **curve.look, ls="")
        if law.theorem:
            grid = np.geomspace(*law.kappa_range, 100)
            axes.plot(grid, [height(law.theorem.rate(k)) for k in grid], c=curve.look["color"])
    if kind == "iterations":
        style.iterations_axis(axes)
    legend: style.Legend = [(curve.label, style.swatch(**curve.look)) for curve in curves]
    legend.append(("certified at that κ", style.swatch(c=style.INK, marker="o", ls="")))
    if any(curve.law and curve.law.theorem for curve in curves):
        legend.append(("proven for every κ", style.swatch(c=style.INK)))
    style.kappa_axis(axes, *ends)
    style.add_legend(axes, legend)
    return axes
