"""Write the Markdown descriptions of experiments and runs, which link the pages of MLflow's UI."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .. import naming
from ..records import STATUSES, Study
from ..redaction import redact
from .links import SHOW_CHARTS, Site, run_page, search_page, view_page

_MAX_CODE_WIDTH = 92  # characters of a code block with its indent, on a screen of 1366 pixels
_MAX_WRAP_INDENT = 20
_FILES_ALWAYS_LINKED = 5  # even if the description must be cut for them
_PARAGRAPH_BREAK = "\n\n"
_LINK_SEPARATOR = " · "
_EXPERIMENT_DESCRIPTIONS = {
    naming.SWEEPS_EXPERIMENT: "A parent run per job, with its results; a child run per study.",
    naming.TRIALS_EXPERIMENT: "A run per trial. To sort by a parameter, use its param_ column.",
}
# What version 0.1 stored. It fits only a sweep, and is replaced unless the user has edited it.
FORMER_EXPERIMENT_DESCRIPTIONS = (
    "A parent run per sweep, with its results; a child run per family and κ.",
    "A run per trial. Filter with tags.family = 'free' AND tags.kappa = '1000'.",
)


class Origin(NamedTuple):
    """The ids of the MLflow runs of the trial that proposed some parameters, and of its study."""

    trial_run: str
    study_run: str


def experiment_tags(name: str) -> dict[str, str]:
    """Return the tags that set the type and the description of an experiment in MLflow's UI.

    `name` is that of one of our two experiments: for jobs and their searches, or for trials.
    """
    return {
        "mlflow.experimentKind": "custom_model_development",
        naming.DESCRIPTION_TAG: _EXPERIMENT_DESCRIPTIONS[name],
    }


def sweep_description(
    site: Site,
    text: str = "",
    files: Sequence[Path] = (),
    *,
    by_kappa: bool = True,
    answer_run: str | None = None,
) -> str:
    """Return the Markdown for a job's MLflow run: links to its tables and files, then `text`.

    `files` are the run's artifacts, of which the top-level ones and the PNG figures get links while
    there is room. `by_kappa` says whether the job's searches have a condition number to plot
    against. `answer_run` is the id of the run with a tuning's recommended parameters.
    """
    text = _for_display(text)
    pages = (
        _tuning_pages(site, answer_run) if site.kind == "tuning" else _sweep_pages(site, by_kappa)
    )
    if site.mode == "runs":
        pages["All trials"] = view_page(site.trials, site.view_key())
    if files:
        label = "Files" if site.kind == "tuning" else "Figures, formulas and tables"
        pages[label] = run_page(site.sweeps, site.parent, "artifacts")
    links = _bold_links(pages)
    linked_files = [file for file in files if len(file.parts) == 1 or file.suffix == ".png"]
    for index, file in enumerate(linked_files):
        separator = _LINK_SEPARATOR if index else _PARAGRAPH_BREAK
        longer = links + separator + _file_link(site, file)
        fits = len(longer + _PARAGRAPH_BREAK + text) <= naming.MAX_TAG_LENGTH
        if index >= _FILES_ALWAYS_LINKED and not fits:
            break
        links = longer
    # Links come first: MLflow folds a description after its third line.
    return naming.valid_text((links + _PARAGRAPH_BREAK + text).strip())


def study_description(site: Site, study: Study, has_view: bool) -> str:
    """Return the Markdown for one search's MLflow run, with links to its trials and its job.

    `has_view` says whether MLflow's UI has a saved view (a table layout) of those trials. If not,
    the link only filters the table of all trials.
    """
    pages = {}
    is_in_sweep = site.kind == "sweep"
    if site.mode == "runs":
        if has_view:
            table = view_page(site.trials, site.view_key(study))
        else:
            table = search_page(site.trials, site.search_filter(study), by_rate=is_in_sweep)
        subject = "family and κ" if is_in_sweep and study.kappa is not None else "study"
        pages[f"Trials of this {subject}"] = table
        pages["Charts of them"] = table + SHOW_CHARTS
    text = study.description
    if site.mode == "steps":
        codes = ", ".join(f"{code} {status}" for code, status in enumerate(STATUSES))
        steps = f"Each trial is a step in *Model metrics*. `{naming.STEP_STATUS_METRIC}`: {codes}."
        text = _PARAGRAPH_BREAK.join([steps, text])
    return _child_description(site, pages, text)


def method_description(site: Site, method: Study, origin: Origin | None) -> str:
    """Return the Markdown for the run of a measured method, with links to where it came from."""
    pages = {}
    if origin:
        pages["The trial that it came from"] = run_page(site.trials, origin.trial_run)
        pages["The study of that trial"] = run_page(site.sweeps, origin.study_run)
    pages["Methods compared"] = view_page(site.sweeps, site.methods_view_key)
    return _child_description(site, pages, method.description)


def _child_description(site: Site, pages: Mapping[str, str], text: str) -> str:
    links = _bold_links({**pages, f"Whole {site.kind}": run_page(site.sweeps, site.parent)})
    return naming.valid_text((links + _PARAGRAPH_BREAK + _for_display(text)).strip())


def _sweep_pages(site: Site, by_kappa: bool) -> dict[str, str]:
    """Return the addresses of the pages with a sweep's best points, by their labels."""
    best_table = view_page(site.sweeps, site.view_key())
    if not by_kappa:
        return {"Best parameters": best_table}
    return {
        "Best parameters for each κ": best_table,
        "Chart of ρ against κ": best_table + SHOW_CHARTS,
    }


def _tuning_pages(site: Site, answer_run: str | None) -> dict[str, str]:
    """Return the addresses of the pages with a tuning's results, by their labels."""
    pages = {}
    if answer_run:
        pages["Recommended parameters"] = run_page(site.sweeps, answer_run)
    pages["Methods compared"] = view_page(site.sweeps, site.methods_view_key)
    pages["Best trial of each study"] = view_page(site.sweeps, site.view_key())
    return pages


def _for_display(text: str) -> str:
    return "\n".join(_wrap_code_line(line) for line in redact(text).splitlines())


def _bold_links(pages: Mapping[str, str]) -> str:
    return _LINK_SEPARATOR.join(f"**[{label}]({page})**" for label, page in pages.items())


def _file_link(site: Site, file: Path) -> str:
    tab = naming.valid_text(f"artifacts/{file.as_posix()}")
    return f"[{_escape_markdown(file.name)}]({run_page(site.sweeps, site.parent, tab)})"


def _escape_markdown(text: str) -> str:
    escaped = []
    for character in naming.valid_text(text):
        if character.isalnum() or character in " .-/":
            escaped.append(character)
        else:
            escaped.append(f"&#{ord(character)};")
    return "".join(escaped)


def _wrap_code_line(line: str) -> str:
    """Wrap a line of Markdown if it is a long line of an indented code block.

    MLflow never wraps a code block, and a wide block pushes the run's details off the screen.
    """
    is_code = line.startswith("    ")
    if not is_code or len(line) <= _MAX_CODE_WIDTH:
        return line
    indent_width = min(len(line) - len(line.lstrip()), _MAX_WRAP_INDENT)
    indent = line[:indent_width] + "  "
    return textwrap.fill(line, _MAX_CODE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
