"""Laws on their own, as laws.json has them: what `Law.plot` and `Laws.plot` draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier.support.errors import WorkError, unknown_name
from search.laws.evidence import CheckedPoint
from search.laws.law import Law
from search.report import style
from search.report.notation import iterations_per_decade, symbol
from search.report.series import MAX_SERIES, spread

_MAX_SETTINGS = 4  # of one law's swept parameters


@dataclass(frozen=True)
class _Curve:
    """A law at one setting of its swept parameters."""

    law: Law
    swept: dict[str, float]
    look: dict[str, Any]

    @property
    def label(self) -> str:
        settings = (f"{symbol(name)} = {value:g}" for name, value in self.swept.items())
        return ", ".join([self.law.family, *settings])

    @property
    def checks(self) -> list[CheckedPoint]:
        return [c for c in self.law.checks if c.swept == self.swept and c.kind != "beyond"]


def plot_laws(laws: Sequence[Law], kind: str) -> Figure:
    parameters = dict.fromkeys(name for law in laws for name in law.m_powers)
    kinds = ["iterations", "rates", "regret", *parameters]
    if not laws:
        raise WorkError("there is nothing to draw: no family has a law")
    if kind not in kinds:
        raise unknown_name("plot", kind, kinds)
    curves = _curves(laws)
    with style.plot_style():
        if kind in ("iterations", "rates"):
            axes, explained = _rates(curves, kind)
        elif kind == "regret":
            axes, explained = _regret(curves)
        else:
            curves = [curve for curve in curves if kind in curve.law.m_powers]
            axes, explained = _parameter(curves, kind)
        lows, highs = zip(*(law.kappa_range for law in laws), strict=True)
        style.kappa_axis(axes, min(lows), max(highs))
        families: style.Legend = [(curve.label, style.swatch(**curve.look)) for curve in curves]
        style.add_legend(axes, families + explained)
    return style.figure_of(axes)


def _curves(laws: Sequence[Law]) -> list[_Curve]:
    shown = []
    for law in laws:
        settings = sorted({tuple(row.swept.items()) for row in law.table})
        shown += [(law, dict(setting)) for setting in spread(settings, _MAX_SETTINGS)]
    return [
        _Curve(law, swept, style.series_look(index))
        for index, (law, swept) in enumerate(shown[:MAX_SERIES])
    ]


def _rates(curves: Sequence[_Curve], kind: str) -> tuple[Axes, style.Legend]:
    def height(rho: float | None) -> float:
        if kind == "iterations":
            return iterations_per_decade(rho) or math.nan
        return math.nan if rho is None else rho

    label = "iterations per decade of error" if kind == "iterations" else "certified rate ρ"
    axes = style.new_axes(style.KAPPA_LABEL, label)
    for curve in curves:
        law = curve.law
        rows = curve.checks if law.formulas else [r for r in law.table if r.swept == curve.swept]
        axes.plot([r.kappa for r in rows], [height(r.rho) for r in rows], **curve.look, ls="")
        if law.theorem:
            grid = np.geomspace(*law.kappa_range, 100)
            axes.plot(grid, [height(law.theorem.rate(k)) for k in grid], c=curve.look["color"])
    if kind == "iterations":
        style.iterations_axis(axes)
    explained: style.Legend = [("certified at that κ", _dot())]
    if any(curve.law.theorem for curve in curves):
        explained.append(("proven for every κ", style.swatch(c=style.INK)))
    return axes, explained


def _regret(curves: Sequence[_Curve]) -> tuple[Axes, style.Legend]:
    axes = style.new_axes(style.KAPPA_LABEL, "regret of the law")
    for curve in curves:
        law = curve.law
        rows = curve.checks if law.formulas else [r for r in law.table if r.swept == curve.swept]
        regrets = [math.nan if row.regret is None else max(0, 100 * row.regret) for row in rows]
        axes.plot([row.kappa for row in rows], regrets, **curve.look, ls="")
    first = curves[0].law
    target, ends = 100 * first.regret_target, [first.target_from, first.kappa_range[1]]
    (line,) = axes.plot(ends, [target, target], **style.baseline_look(0))
    style.percent_axis(axes)
    return axes, [(f"target, {target:g}%", line)]


def _parameter(curves: Sequence[_Curve], name: str) -> tuple[Axes, style.Legend]:
    scales = any(curve.law.m_powers[name] for curve in curves)
    label = f"{symbol(name)}, for m = 1" if scales else symbol(name)
    axes = style.new_axes(style.KAPPA_LABEL, label)
    for curve in curves:
        law = curve.law
        points = [point for point in law.points if point.swept == curve.swept]
        values = [point.parameters[name] for point in points]
        axes.plot([point.kappa for point in points], values, **curve.look, ls="")
        if law.formulas:
            grid = np.geomspace(*law.kappa_range, 200)
            axes.plot(grid, law.formulas[name](grid, **curve.swept), c=curve.look["color"])
    if scales and axes.dataLim.ymin > 0:
        style.log_scale(axes, "y")
    else:
        style.widen_if_flat(axes)
    return axes, [("best found", _dot()), ("formula", style.swatch(c=style.INK))]


def _dot() -> Any:
    return style.swatch(c=style.INK, marker="o", ls="")
