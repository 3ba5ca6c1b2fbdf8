"""Which figures a report has, and the names of their files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from certifier import get_algorithm
from certifier.text import printable
from search.laws.names import file_stem
from search.report import style
from search.report.findings import Findings
from search.report.lasso_plot import plot_errors
from search.report.law_plots import plot_parameter, plot_regret
from search.report.notation import preset_label, symbol
from search.report.progress_plot import plot_progress
from search.report.rate_plots import FLOOR_PRESET, plot_iterations, plot_rates
from search.report.series import Group, group_series
from search.report.trial_plot import plot_trials

_KINDS = ("rates", "iterations", "parameter", "regret", "lasso", "progress", "trials")
_OURS = re.compile(rf"({'|'.join(_KINDS)})(-[a-z0-9-]+)?\.(png|pdf)")


@dataclass(frozen=True)
class Picture:
    kind: str
    name: str  # of its files
    description: str
    png: bytes


def draw_figures(findings: Findings, folder: Path) -> list[Picture]:
    pictures: dict[str, Picture] = {}
    with style.plot_style():
        for kind, detail, description, axes in _plots(findings):
            if axes is None or style.is_blank(axes):
                continue
            name = stem = f"{kind}-{file_stem(detail)}" if detail else kind
            for number in range(2, len(pictures) + 3):
                name = f"{stem}-{number}" if name in pictures else name
            pictures[name] = Picture(kind, name, description, style.save_figure(axes, folder, name))
    return list(pictures.values())


def remove_superseded_figures(pictures: Sequence[Picture], folder: Path) -> None:
    """Such as the LASSO curves of an earlier run, once that check is switched off."""
    current = {picture.name for picture in pictures}
    folder.mkdir(exist_ok=True)  # a run that certified nothing may have no figure
    for file in list(folder.iterdir()):
        if _OURS.fullmatch(file.name) and file.stem not in current:
            file.unlink()


def _plots(findings: Findings) -> Iterator[tuple[str, str, str, Axes | None]]:
    groups, search = group_series(findings), findings.search
    for group in groups:
        tag = group.algorithm if len(groups) > 1 else ""
        of = f" ({printable(tag)})" if tag else ""
        yield "rates", tag, f"The certified rate{of}", plot_rates(group, search)
        yield "iterations", tag, f"Iterations per decade{of}", plot_iterations(group, search)
        for name in dict.fromkeys(name for s in group.series for name in s.family.ranges):
            axes = plot_parameter(group, name)
            yield "parameter", f"{tag} {name}", f"The best {symbol(name)}{of}", axes
        yield "regret", tag, f"The regret of the laws{of}", plot_regret(group)
        yield "progress", tag, f"The progress of the search{of}", plot_progress(group, search)
        for series, _ in group.one_per_family():
            others = ", ".join(map(symbol, list(series.family.ranges)[2:]))
            description = f"The trials of {series.label}" + f" ({others} varied too)" * bool(others)
            yield "trials", series.family.name, description, plot_trials(series, search)
        if findings.lasso and group.algorithm == "a-admm":
            curves = _lasso_curves(group, [method.name for method in findings.lasso.methods])
            yield "lasso", "", "The error on one instance", plot_errors(findings.lasso, curves)


def _lasso_curves(group: Group, methods: Sequence[str]) -> dict[str, tuple[str, dict[str, Any]]]:
    """Each method with the look that it has in the other figures."""
    curves = {
        f"law {s.best[0].problem.label}": (f"law {s.label}", look) for s, look in group.drawn()
    }
    presets = [name for name in get_algorithm("a-admm").presets if name != FLOOR_PRESET]
    for index, name in enumerate(presets):
        curves[name] = preset_label("a-admm", name), style.baseline_look(index)
    curves[FLOOR_PRESET] = preset_label("a-admm", FLOOR_PRESET), style.FLOOR_LOOK
    curves["fista"] = "FISTA", {"color": style.INK, "linewidth": 1}
    return {name: curve for name, curve in curves.items() if name in methods}
