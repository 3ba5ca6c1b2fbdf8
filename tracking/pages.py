"""What people read in MLflow's UI: descriptions, and the links between its pages."""

import hashlib
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import layout, views
from .records import STATUSES, Mode, Study
from .uris import redact

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#F0E442", "#777777")
_WIDEST = 92  # characters of a code block with its indent, on a screen of 1366 pixels
_FIRST_FILES = 5  # which get a link even if the description must be cut for it
_ABOUT = {
    layout.SWEEPS: "A parent run per sweep, with its results; a child run per family and κ.",
    layout.TRIALS: "A run per trial. Filter with tags.family = 'free' AND tags.kappa = '1000'.",
}


@dataclass(frozen=True)
class Site:
    """Where a sweep's pages are."""

    sweep_id: str
    mode: Mode
    sweeps: str  # the ids of the two experiments
    trials: str
    parent: str

    def view_key(self, study: Study | None = None) -> str:
        name = ascii((self.sweep_id, study and study.key))
        return hashlib.sha256(name.encode()).hexdigest()[:12]

    def query(self, study: Study | None = None) -> str:
        tags = (layout.coordinates(study) if study else {}) | {"sweep": self.sweep_id}
        return " AND ".join(layout.equals(*item) for item in tags.items())


def experiment_tags(name: str) -> dict[str, str]:
    return {"mlflow.experimentKind": "custom_model_development", layout.NOTE: _ABOUT[name]}


def _plain(name: str) -> str:
    """A user's text, which Markdown must leave as it is."""
    return "".join(c if c.isalnum() or c in " .-/" else f"&#{ord(c)};" for c in layout.text(name))


def _narrow(line: str) -> str:
    """MLflow never wraps a code block, and a wide one pushes the run's details off the screen."""
    if len(line) <= _WIDEST or not line.startswith("    "):
        return line
    indent = line[: min(len(line) - len(line.lstrip()), 20)] + "  "
    return textwrap.fill(line, _WIDEST, subsequent_indent=indent, break_on_hyphens=False)


def sweep_note(
    site: Site, description: str = "", files: Sequence[Path] = (), by_kappa: bool = True
) -> str:
    view = site.view_key()
    table = views.view_page(site.sweeps, view)
    links = {"Best parameters": table}
    if by_kappa:
        links = {"Best parameters for each κ": table, "Chart of ρ against κ": table + views.CHARTS}
    if site.mode == "runs":
        links["All trials"] = views.view_page(site.trials, view)
    if files:
        links["Figures, formulas and tables"] = views.run_page(
            site.sweeps, site.parent, "artifacts"
        )
    head = " · ".join(f"**[{label}]({page})**" for label, page in links.items())
    description = "\n".join(map(_narrow, redact(description).splitlines()))
    shown = [file for file in files if len(file.parts) == 1 or file.suffix == ".png"]
    for index, file in enumerate(shown):
        page = views.run_page(site.sweeps, site.parent, layout.text(f"artifacts/{file.as_posix()}"))
        link = (" · " if index else "\n\n") + f"[{_plain(file.name)}]({page})"
        if index >= _FIRST_FILES and len(head + link + description) + 2 > layout.MAX_TAG_LENGTH:
            break
        head += link
    # Links come first: MLflow folds a description after its third line.
    return layout.text(f"{head}\n\n{description}".strip())


def study_note(site: Site, study: Study, has_view: bool) -> str:
    links = {}
    if site.mode == "runs":
        table = (
            views.view_page(site.trials, site.view_key(study))
            if has_view
            else views.search_page(site.trials, site.query(study))
        )
        which = "study" if study.kappa is None else "family and κ"
        links = {f"Trials of this {which}": table, "Charts of them": table + views.CHARTS}
    links["Whole sweep"] = views.run_page(site.sweeps, site.parent)
    parts = [" · ".join(f"**[{label}]({page})**" for label, page in links.items())]
    if site.mode == "steps":
        codes = ", ".join(f"{code} {status}" for code, status in enumerate(STATUSES))
        parts.append(f"Each trial is a step in *Model metrics*. `{layout.STEP_STATUS}`: {codes}.")
    return layout.text("\n\n".join(parts))
