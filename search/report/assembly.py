"""The report's parts as tasks for any process, and the files that are made of their results."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from certifier.support.files import write_atomically
from search.laws.fit_domain import MapTasks, serial_map
from search.report import gallery
from search.report.findings import Findings
from search.report.margins import margins_of
from search.report.page import render_page
from search.report.rate_table import rate_rows
from search.report.series import group_series

Part = tuple[str, str, str]  # its kind, and what tells it from others of that kind
_WITHOUT_LAWS = ("margins", "progress", "trials")


def early_parts(findings: Findings) -> dict[Part, Any]:
    """Those that need only the search, and so can be made while the laws are fitted."""
    return {part: task() for part, task in _tasks(findings).items() if part[0] in _WITHOUT_LAWS}


def write_report(
    findings: Findings,
    out: Path,
    map_tasks: MapTasks | None = None,
    ready: Mapping[Part, Any] | None = None,
) -> None:
    """Write out/report.html and out/figures/. Each file is replaced in one step, the page last.

    `map_tasks(function, items)` may run the drawing anywhere: only this process writes files.
    `ready` has the `early_parts`, if they were made.
    """
    out, tasks, done = Path(out), _tasks(findings), dict(ready or {})
    left = [part for part in tasks if part not in done]
    results = (map_tasks or serial_map)(operator.call, [tasks[part] for part in left])
    done |= zip(left, results, strict=True)
    tables, margins = ([done[p] for p in tasks if p[0] == kind] for kind in ("table", "margins"))
    drawn = [done[part] for part in tasks if part[0] not in ("table", "margins")]
    pictures = gallery.save_figures(drawn, out / "figures")
    page = render_page(findings, pictures, tables, [*filter(None, margins)])
    write_atomically(out / "report.html", page)
    gallery.remove_superseded_figures(pictures, out / "figures")


def _tasks(findings: Findings) -> dict[Part, Callable[[], Any]]:
    search, settings = findings.search, findings.config.certifier
    rates = replace(findings, search=replace(search, records={}))  # less to send
    tasks: dict[Part, Callable[[], Any]] = {}
    for group in group_series(findings):
        tasks["table", group.algorithm, ""] = partial(rate_rows, group, rates)
        for series, _ in group.one_per_family():
            trials = {point.problem.key: search.trials(point.problem) for point in series.best}
            tasks["margins", series.family.name, ""] = partial(margins_of, series, trials, settings)
    return tasks | {(d.kind, d.detail, d.description): d for d in gallery.drawings(findings)}
