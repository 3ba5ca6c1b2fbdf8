"""Which figures a report has, and the names of their files."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier import get_algorithm
from certifier.support.errors import WorkError, unknown_name
from certifier.support.files import write_atomically
from certifier.support.text import printable
from lasso_bench.benchmark.adaptive import ANDERSON, BALANCING, SOLVE
from search.laws.names import file_stem, numbered
from search.laws.plots.curves import Curve, plot_parameter, plot_regret
from search.plotting import style
from search.plotting.notation import preset_label, symbol
from search.report.findings import Findings
from search.report.lasso_plot import plot_errors
from search.report.progress_plot import plot_progress
from search.report.proof_plot import plot_proofs
from search.report.rate_plots import plot_iterations, plot_rates
from search.report.series import Group, Series, group_series
from search.report.templating import Picture
from search.report.trial_plot import plot_trials

_ADAPTIVE_COLOURS = {SOLVE: "#7b3294", BALANCING: "#8c510a", ANDERSON: "#c51b7d"}
_KINDS = ("rates", "iterations", "proof", "parameter", "regret", "lasso", "progress", "trials")
_OURS = re.compile(rf"({'|'.join(_KINDS)})(-[a-z0-9-]+)?\.(png|pdf)")


@dataclass(frozen=True)
class Drawing:
    """A figure that any process can draw. Calling it gives its picture and PDF; None if blank."""

    kind: str
    detail: str
    description: str
    plot: Callable[[], Axes | None]

    @property
    def name(self) -> str:
        return f"{self.kind}-{file_stem(self.detail)}" if self.detail else self.kind

    def __call__(self) -> tuple[Picture, bytes] | None:
        with style.plot_style():
            if (axes := self.plot()) is None or style.is_blank(axes):
                return None
            png, pdf = style.rendered(axes)
        return Picture(self.kind, self.name, self.description, png), pdf


def draw_figure(findings: Findings, name: str) -> Figure:
    """The figure with this file's name, less "parameter-"; or else the first of this kind."""
    figures = drawings(findings)
    named = {drawing.name.removeprefix("parameter-"): drawing for drawing in figures}
    chosen = named.get(name) or next((d for d in figures if name in (d.kind, d.name)), None)
    if chosen is None:
        raise unknown_name("plot", name, named)
    with style.plot_style():
        axes = chosen.plot()
    if axes is None or style.is_blank(axes):
        raise WorkError(f"this sweep has no law or proven rate to draw in the plot {name!r}")
    return style.figure_of(axes)


def save_figures(drawn: Sequence[tuple[Picture, bytes] | None], folder: Path) -> list[Picture]:
    pictures: dict[str, Picture] = {}
    for picture, pdf in filter(None, drawn):
        name = next(name for name in numbered(picture.name) if name not in pictures)
        pictures[name] = replace(picture, name=name)
        write_atomically(folder / f"{name}.png", picture.png)
        write_atomically(folder / f"{name}.pdf", pdf)
    return list(pictures.values())


def remove_superseded_figures(pictures: Sequence[Picture], folder: Path) -> None:
    """Such as the LASSO curves of an earlier run, once that check is switched off."""
    current = {picture.name for picture in pictures}
    folder.mkdir(exist_ok=True)  # a run that certified nothing may have no figure
    for file in list(folder.iterdir()):
        if _OURS.fullmatch(file.name) and file.stem not in current:
            file.unlink()


def drawings(findings: Findings) -> list[Drawing]:
    return [Drawing(*plot) for plot in _plots(findings)]


def _plots(findings: Findings) -> Iterator[tuple[str, str, str, Callable[[], Axes | None]]]:
    groups, search = group_series(findings), findings.search
    rates = replace(search, records={})  # all that most figures need sent to them
    plot: Callable[[], Axes | None]
    for group in groups:
        tag = group.algorithm if len(groups) > 1 else ""
        of = f" ({printable(tag)})" if tag else ""
        yield "rates", tag, f"The certified rate{of}", partial(plot_rates, group, rates)
        plot = partial(plot_iterations, group, rates)
        yield "iterations", tag, f"Iterations per decade{of}", plot
        yield "proof", tag, f"The rate that is proven for every κ{of}", partial(plot_proofs, group)
        curves = [_curve(series, look) for series, look in group.drawn()]
        ends, algorithm = findings.config.search.kappa_range, group.series[0].family.algorithm
        powers = {p.name: p.m_power for p in get_algorithm(algorithm).parameters}
        for name in dict.fromkeys(name for s in group.series for name in s.family.ranges):
            log = any(s.family.ranges[name].log for s in group.series if name in s.family.ranges)
            plot = partial(plot_parameter, curves, name, ends, bool(powers[name]), log)
            yield "parameter", f"{tag} {name}", f"The best {symbol(name)}{of}", plot
        yield "regret", tag, f"The regret of the laws{of}", partial(plot_regret, curves, ends)
        plot = partial(plot_progress, group, search)
        yield "progress", tag, f"The progress of the search{of}", plot
        for series, _ in group.one_per_family():
            others = ", ".join(map(symbol, list(series.family.ranges)[2:]))
            description = f"The trials of {series.label}"
            if others:
                description += f" ({others} varied too)"
            records = search.trials(series.best[-1].problem)
            yield "trials", series.family.name, description, partial(plot_trials, series, records)
    if lasso := findings.lasso:
        methods = [method.name for method in lasso.methods]
        choices = [_lasso_curves(group, methods) for group in groups]
        plot = partial(plot_errors, lasso, max(choices, key=len, default={}))
        yield "lasso", "", "The error on one instance", plot


def _curve(series: Series, look: dict[str, Any]) -> Curve:
    points = [(p.problem.kappa, p.parameters) for p in series.best if (p.rho or 1) < 1]
    return Curve(series.label, look, series.law, series.swept, points)


def _lasso_curves(group: Group, methods: Sequence[str]) -> dict[str, tuple[str, dict[str, Any]]]:
    """Each method with the look that it has in the other figures."""
    curves = {
        f"law {s.best[0].problem.label}": (f"law {s.label}", look) for s, look in group.drawn()
    }
    admm = group.algorithm if group.is_admm else "a-admm"  # whose presets the check runs
    presets = sorted(get_algorithm(admm).presets, key=group.floor_preset.__eq__)
    for index, name in enumerate(presets):
        look = style.FLOOR_LOOK if name == group.floor_preset else style.baseline_look(index)
        curves[name] = preset_label(admm, name), look
    curves["fista"] = "FISTA", {"color": style.INK, "linewidth": 1}
    for name, colour in _ADAPTIVE_COLOURS.items():
        curves[name] = name, {"color": colour, "linewidth": 2.5 if name == SOLVE else 1}
    return {name: curve for name, curve in curves.items() if name in methods}
