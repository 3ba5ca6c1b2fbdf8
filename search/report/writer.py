"""Write a sweep's report.html and its figures, with the slow parts computed as parallel tasks."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

from certifier.support.files import write_atomically
from search.laws.tasks import MapTasks, serial_map
from search.report.findings import Findings
from search.report.page.rate_table import rate_rows
from search.report.page.render import render_page
from search.report.page.sensitivity import compute_margins
from search.report.plots.catalog import FigureKind, list_figures
from search.report.plots.files import remove_stale_figures, render_figure, save_figures
from search.report.series import group_series


class TableKind(Enum):
    """A kind of table in a sweep's report that needs proofs of its own, and so is slow to fill."""

    RATES = auto()
    MARGINS = auto()


@dataclass(frozen=True)
class Part:
    """The identity of one table or figure of a report, which a worker can compute by itself."""

    kind: TableKind | FigureKind
    subject: str  # the algorithm, family or parameter that tells it from others of its kind


_NEED_ONLY_THE_SEARCH = (TableKind.MARGINS, FigureKind.PROGRESS, FigureKind.TRIALS)


def compute_search_parts(findings: Findings) -> dict[Part, Any]:
    """Compute the report's tables and figures that depend on the Optuna trials alone.

    They need no fitted formulas, so an idle worker can make them while those are being fitted.
    """
    tasks = _tasks(findings)
    return {part: task() for part, task in tasks.items() if part.kind in _NEED_ONLY_THE_SEARCH}


def write_report(
    findings: Findings,
    out: Path,
    map_tasks: MapTasks | None = None,
    precomputed: Mapping[Part, Any] | None = None,
) -> None:
    """Write out/report.html and out/figures/. Each file is replaced atomically, the page last.

    `map_tasks(function, items)` may compute the tables and figures in other processes: only this
    process writes files. `precomputed` is the result of `compute_search_parts`, if that was called.
    """
    tasks = _tasks(findings)
    results = dict(precomputed or {})
    missing = [part for part in tasks if part not in results]
    computed = (map_tasks or serial_map)(operator.call, [tasks[part] for part in missing])
    results.update(zip(missing, computed, strict=True))

    rate_tables = []
    margins = []
    figures = []
    for part in tasks:
        result = results[part]
        if result is None:  # a blank figure, or a family without margins
            continue
        if part.kind is TableKind.RATES:
            rate_tables.append(result)
        elif part.kind is TableKind.MARGINS:
            margins.append(result)
        else:
            figures.append(result)

    figure_folder = Path(out) / "figures"
    pictures = save_figures(figures, figure_folder)
    page = render_page(findings, pictures, rate_tables, margins)
    write_atomically(Path(out) / "report.html", page)
    remove_stale_figures(pictures, figure_folder)


def _tasks(findings: Findings) -> dict[Part, Callable[[], Any]]:
    """Return a picklable function for each table and each figure of the report, which makes it."""
    search = findings.search
    without_trials = replace(findings, search=search.without_trials())
    tasks: dict[Part, Callable[[], Any]] = {}
    for group in group_series(findings):
        tasks[Part(TableKind.RATES, group.name)] = partial(rate_rows, group, without_trials)
        for series, _ in group.one_per_family():
            trials = {point.problem.key: search.trials(point.problem) for point in series.best}
            task = partial(compute_margins, series, trials, findings.config.certifier)
            tasks[Part(TableKind.MARGINS, series.family.name)] = task
    for figure in list_figures(findings):
        tasks[Part(figure.kind, figure.subject)] = partial(render_figure, figure)
    return tasks
