"""The report of a run: one self-contained page, and its figures as PNG and PDF."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from search.laws.scope import MapTasks
    from search.report.findings import Findings

__all__ = ["write_report"]


def write_report(findings: "Findings", out: Path, map_tasks: "MapTasks | None" = None) -> None:
    """Write out/report.html and out/figures/. Each file is replaced in one step, the page last.

    `map_tasks(function, items)` may run the drawing anywhere: only this process writes files.
    """
    # Late, so that `search.report.style` can be imported without the search's machinery.
    import operator
    from dataclasses import replace
    from functools import partial

    from certifier.support.files import write_atomically
    from search.laws.scope import serial_map
    from search.report import gallery
    from search.report.margins import margins_of
    from search.report.page import render_page
    from search.report.rate_table import rate_rows
    from search.report.series import group_series

    out, groups = Path(out), group_series(findings)
    rates = replace(findings, search=replace(findings.search, records={}))  # less to send
    tables = [partial(rate_rows, group, rates) for group in groups]
    margins = [
        partial(margins_of, series, trials, findings.config.certifier)
        for group in groups
        for series, _ in group.one_per_family()
        for trials in [{p.problem.key: findings.search.trials(p.problem) for p in series.best}]
    ]
    tasks = [*tables, *margins, *gallery.drawings(findings)]
    done = iter((map_tasks or serial_map)(operator.call, tasks))
    rows, found = [next(done) for _ in tables], [next(done) for _ in margins]
    pictures = gallery.save_figures(list(done), out / "figures")
    page = render_page(findings, pictures, rows, [*filter(None, found)])
    write_atomically(out / "report.html", page)
    gallery.remove_superseded_figures(pictures, out / "figures")
