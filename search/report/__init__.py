"""The report of a run: one self-contained page, and its figures as PNG and PDF."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from search.report.findings import Findings

__all__ = ["write_report"]


def write_report(findings: "Findings", out: Path) -> None:
    """Write out/report.html and out/figures/. Each file is replaced in one step, the page last."""
    # Late, so that `search.report.style` can be imported without the search's machinery.
    from certifier.files import write_atomically
    from search.report.gallery import draw_figures, remove_superseded_figures
    from search.report.page import render_page

    out = Path(out)
    pictures = draw_figures(findings, out / "figures")
    write_atomically(out / "report.html", render_page(findings, pictures))
    remove_superseded_figures(pictures, out / "figures")
