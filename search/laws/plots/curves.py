"""The best parameters under their laws, and what the laws cost in rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from search.laws.law import Law
from search.plotting import style
from search.plotting.notation import symbol

Ends = tuple[float, float]  # of the κ axis


@dataclass(frozen=True)
class Curve:
    """A family at one setting of its swept parameters. Without a law it has only `points`."""

    label: str
    look: dict[str, Any]
    law: Law | None
    swept: Mapping[str, float]
    points: Sequence[tuple[float, Mapping[str, float]]] = ()

    def best_points(self) -> Sequence[tuple[float, Mapping[str, float]]]:
        """As the regression saw them, if there is a law: with mirrored optima on one side."""
        if not self.law:
            return self.points
        return [(p.kappa, p.parameters) for p in self.law.points if p.swept == self.swept]


def plot_parameter(curves: Sequence[Curve], name: str, ends: Ends, scales: bool, log: bool) -> Axes:
    """`scales` says whether it changes with m, and `log` asks for a logarithmic axis."""
    label = f"{symbol(name)}, for m = 1" if scales else symbol(name)
    axes = style.new_axes(style.KAPPA_LABEL, label)
    legend: style.Legend = []
    for index, curve in enumerate(curves):
        points, law = curve.best_points(), curve.law
        # Families often share a value, so each has smaller markers than the one beneath.
        size, every = 8 - 4.5 * index / max(2, len(curves) - 1), style.marker_step(len(points))
        kappas, values = [kappa for kappa, _ in points], [values[name] for _, values in points]
        axes.plot(kappas, values, **curve.look, ls="", ms=size, markevery=every, zorder=3)
        formula = law.formulas.get(name) if law else None
        if law and formula:
            grid = np.geomspace(*law.kappa_range, 200)
            axes.plot(grid, formula(grid, **curve.swept), c=curve.look["color"])
        legend.append((curve.label, style.swatch(**curve.look, ls="-" if formula else "")))
    if log and 0 < axes.dataLim.ymin < np.inf:
        axes.set_ylim(axes.dataLim.ymin / 1.3, axes.dataLim.ymax * 1.3)
        style.log_scale(axes, "y")
    else:
        style.widen_if_flat(axes)
    style.kappa_axis(axes, *ends)
    style.add_legend(axes, legend)
    return axes


def plot_regret(curves: Sequence[Curve], ends: Ends) -> Axes | None:
    first_of_each = {c.law.family: (c.law, c.look) for c in curves[::-1] if c.law and c.law.checks}
    if not (laws := [*first_of_each.values()][::-1]):
        return None
    axes = style.new_axes(style.KAPPA_LABEL, "regret of the law")
    legend: style.Legend = []
    for law, look in laws:
        for fitted, fill in ((True, look["color"]), (False, "white")):
            checks = [check for check in law.checks if (check.kind == "fitted") == fitted]
            regrets = [np.nan if c.regret is None else max(0, 100 * c.regret) for c in checks]
            axes.plot([check.kappa for check in checks], regrets, **look, mfc=fill, ls="")
        legend.append((law.family, style.swatch(**look, ls="")))
    for label, fill in (("where fitted", style.INK), ("not fitted there", "white")):
        legend.append((label, style.swatch(c=style.INK, marker="o", mfc=fill, ls="")))

    low, high = ends
    kappas = [low, high, *(check.kappa for law, _ in laws for check in law.checks)]
    first = laws[0][0]
    target = [100 * first.regret_target] * 2
    if first.target_from < high:
        (line,) = axes.plot([first.target_from, high], target, **style.baseline_look(0))
        legend.append((f"target, {target[0]:g}%", line))
    outside = []
    if min(kappas) < low:
        outside.append((min(kappas) / 10, low))
    if high < max(kappas):
        outside.append((high, max(kappas) * 10))
    shades = [axes.axvspan(*span, color=style.SHADE, zorder=0) for span in outside]
    if shades:
        legend.append(("beyond the range", shades[0]))
    style.percent_axis(axes)
    style.kappa_axis(axes, min(kappas), max(kappas))
    style.add_legend(axes, legend)
    return axes
