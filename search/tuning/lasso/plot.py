"""The front: what each gain in speed on the data costs in guarantee."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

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
from search.tuning.lasso.choice import front
from search.tuning.lasso.forms import Form
from search.tuning.lasso.result import Tuning
from search.tuning.lasso.trial import Tried

_STAR: dict[str, Any] = {"color": INK, "marker": "*", "markersize": 13, "linestyle": ""}


def draw_front(tuning: Tuning, found: Mapping[Form, Sequence[Tried]], folder: Path) -> None:
    with plot_style():
        linear = tuning.recommended["guarantee"] == "linear"
        axes, legend = _against_rate(tuning, found) if linear else _against_step(tuning, found)
        if legend:
            log_scale(axes, "x")
            log_scale(axes, "y")
        add_legend(axes, legend)
        save_figure(axes, folder, "front")


def _against_rate(tuning: Tuning, found: Mapping[Form, Sequence[Tried]]) -> tuple[Any, Legend]:
    axes = new_axes(
        "1 − certified ρ (to the right: a stronger guarantee)",
        "iterations on the data",
        "Speed on the data against the proven rate",
    )
    legend: Legend = []
    for form, trials in found.items():
        if form.linear and (
            edge := [(1 - t.objectives[1], t.score.iterations) for t in front(trials)]
        ):
            widest = edge[0][0] / 4  # leave far outliers out
            cloud = [(1 - t.objectives[1], t.score.iterations) for t in trials]
            cloud = [(gap, count) for gap, count in cloud if count and gap > widest]
            (dots,) = axes.plot(*zip(*cloud, strict=True), ".", color=GREY, alpha=0.35)
            look: dict[str, Any] = {
                "color": PALETTE[0],
                "linestyle": "--" if form.per_coordinate else "-",
            }
            (line,) = axes.plot(*zip(*edge, strict=True), drawstyle="steps-pre", **look)
            legend += [("trials", dots)] * (not legend)
            legend.append(("their front" + ", per coordinate" * form.per_coordinate, line))
    for index, method in enumerate(tuning.methods):
        if method.iterations and method.rho and method.rho < 1:
            chosen = method.name.startswith("tuned") and method.rho == tuning.recommended["rho"]
            mark = _STAR if chosen else {"markersize": 7, **series_look(index), "linestyle": ""}
            (drawn,) = axes.plot(1 - method.rho, method.iterations, **mark)
            legend.append((f"{method.name} (held out)", drawn))
    if tuning.max_rho and tuning.max_rho < 1:
        limit = axes.axvline(1 - tuning.max_rho, color=INK, linestyle=":")
        legend.append((f"ρ = {tuning.max_rho:g}, as asked", limit))
    return axes, legend


def _against_step(tuning: Tuning, found: Mapping[Form, Sequence[Tried]]) -> tuple[Any, Legend]:
    """With no rate to trade, the step is what matters most."""
    best = tuning.recommended
    axes = new_axes(
        "ν1 (‖F_j‖² + l2)" if best["per_coordinate"] else "ν1",
        "iterations on the data",
        "Speed on the data against the step",
    )
    trials = next(t for form, t in found.items() if form.per_coordinate == best["per_coordinate"])
    safe = [t for t in trials if t.score.meets(None) and t.score.iterations]
    steps, counts = [t.parameters.nu1 for t in safe], [t.score.iterations or 0 for t in safe]
    (dots,) = axes.plot(steps, counts, ".", color=PALETTE[0], alpha=0.5)
    legend: Legend = [("trials proven to converge", dots)] * bool(safe)
    if best["iterations"]:
        (star,) = axes.plot(best["step"], best["iterations"], **_STAR)
        legend.append(("recommended (held out)", star))
    return axes, legend
