"""The front: what each gain in speed on the data costs in guarantee."""

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from search.plotting import style
from search.tuning.lasso.pareto import finished, front

if TYPE_CHECKING:
    from search.tuning.lasso.result import Tuning

_STAR: dict[str, Any] = {"color": style.INK, "marker": "*", "markersize": 13, "linestyle": ""}
_ITERATIONS = "iterations on the data"


def plot_front(tuning: "Tuning") -> Axes:
    is_linear = tuning.recommended["guarantee"] == "linear"
    axes, legend = _against_rate(tuning) if is_linear else _against_step(tuning)
    if legend:
        style.log_scale(axes, "x")
        style.log_scale(axes, "y")
    style.add_legend(axes, legend)
    return axes


def _against_rate(tuning: "Tuning") -> tuple[Axes, style.Legend]:
    gain = "1 − certified ρ (to the right: a stronger guarantee)"
    axes = style.new_axes(gain, _ITERATIONS, "Speed on the data against the proven rate")
    legend: style.Legend = [("trials", style.swatch(color=style.GREY, marker=".", linestyle=""))]
    fronts = (False, "their front", "-"), (True, "their front, per coordinate", "--")
    for per_coordinate, label, dashes in fronts:
        trials = finished(tuning.tried, per_coordinate)
        edge = [(1 - t.metrics["rho"], t.metrics["iterations"]) for t in front(trials)]
        if edge and edge[0][0] > 0:
            widest = edge[0][0] / 4  # leave far outliers out
            cloud = [(1 - t.metrics["rho"], t.metrics["iterations"]) for t in trials]
            cloud = [(gap, count) for gap, count in cloud if gap > widest]
            axes.plot(*zip(*cloud, strict=True), ".", color=style.GREY, alpha=0.35)
            look: dict[str, Any] = {"color": style.PALETTE[0], "linestyle": dashes}
            (line,) = axes.plot(*zip(*edge, strict=True), drawstyle="steps-pre", **look)
            legend.append((label, line))
    for index, method in enumerate(tuning.methods):
        if method.iterations and method.rho and method.rho < 1:
            mark = {"markersize": 7, **style.series_look(index), "linestyle": ""}
            mark = _STAR if method.name == tuning.choice else mark
            (drawn,) = axes.plot(1 - method.rho, method.iterations, **mark)
            legend.append((f"{method.name} (held out)", drawn))
    if tuning.max_rho and tuning.max_rho < 1:
        limit = axes.axvline(1 - tuning.max_rho, color=style.INK, linestyle=":")
        legend.append((f"ρ = {tuning.max_rho:g}, as asked", limit))
    return axes, [] if style.is_blank(axes) else legend


def _against_step(tuning: "Tuning") -> tuple[Axes, style.Legend]:
    """With no rate to trade, the step is what matters most."""
    best = tuning.recommended
    step = "ν1 (‖F_j‖² + l2)" if best["per_coordinate"] else "ν1"
    axes = style.new_axes(step, _ITERATIONS, "Speed on the data against the step")
    safe = finished(tuning.tried, best["per_coordinate"])
    steps, counts = [t.parameters["nu1"] for t in safe], [t.metrics["iterations"] for t in safe]
    (dots,) = axes.plot(steps, counts, ".", color=style.PALETTE[0], alpha=0.5)
    legend: style.Legend = [("trials proven to converge", dots)] if safe else []
    if best["iterations"]:
        (star,) = axes.plot(best["step"], best["iterations"], **_STAR)
        legend.append(("recommended (held out)", star))
    return axes, legend
