"""The front: what each gain in speed on the data costs in guarantee."""

from collections.abc import Sequence
from pathlib import Path

from search.report.style import (
    GREY,
    INK,
    PALETTE,
    Legend,
    add_legend,
    log_scale,
    new_axes,
    plot_style,
    save_figure,
    series_look,
)
from search.tuning.problems.lasso.result import Tuning
from search.tuning.problems.lasso.study import Tried


def draw_front(tuning: Tuning, trials: Sequence[Tried], folder: Path) -> None:
    edge = [(1 - point.rho, point.iterations) for point in tuning.front]
    widest = min((gap for gap, _ in edge), default=0) / 4  # leave far outliers out
    cloud = [(1 - t.objectives[1], t.score.iterations) for t in trials if t.score.iterations]
    cloud = [(gap, count) for gap, count in cloud if gap > widest]
    with plot_style():
        axes = new_axes(
            "1 − certified ρ (to the right: a stronger guarantee)",
            "iterations on the data",
            "Speed on the data against the proven rate",
        )
        legend: Legend = []
        if edge:
            (dots,) = axes.plot(*zip(*cloud, strict=True), ".", color=GREY, alpha=0.35)
            (line,) = axes.plot(*zip(*edge, strict=True), color=PALETTE[0], drawstyle="steps-pre")
            legend += [("trials", dots), ("their front", line)]
        for index, method in enumerate(tuning.methods):
            if method.iterations and method.rho and method.rho < 1:
                star = {"color": INK, "marker": "*", "markersize": 13}
                look = {"markersize": 7, **series_look(index)} if index else star
                (mark,) = axes.plot(1 - method.rho, method.iterations, linestyle="", **look)
                legend.append((f"{method.name} (held out)", mark))
        if tuning.max_rho and tuning.max_rho < 1:
            limit = axes.axvline(1 - tuning.max_rho, color=INK, linestyle=":")
            legend.append((f"ρ = {tuning.max_rho:g}, as asked", limit))
        if legend:
            log_scale(axes, "x")
            log_scale(axes, "y")
        add_legend(axes, legend)
        save_figure(axes, folder, "front")
