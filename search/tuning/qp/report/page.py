"""Render report.html, the web page of a QP tuning, from `templates/qp.html.j2`."""

import math
import os
from collections.abc import Mapping
from pathlib import Path

from certifier.support.text import about
from search.report.templating import Picture, environment
from search.tuning.measurement import TUNED
from search.tuning.qp.findings import ERROR_IN_X, IN_C, IN_PLAIN_OSQP, NextStep, QpFindings
from search.tuning.qp.report import summary
from search.tuning.qp.settings import FIXED_PLAIN, PLAIN
from search.tuning.report.summary import as_keywords

_SLOWEST_SHOWN = 20
_CAPTIONS = {
    "costs": "The cost of each instance",
    "residuals": "The residual of each iterate on the slowest instances, in double precision",
    "penalties": "The tuned penalty of each row",
}


def render_page(findings: QpFindings, pictures: Mapping[str, bytes]) -> str:
    """Return the page as HTML. `pictures` has each plot as a PNG, which the page embeds."""
    template = environment("search.tuning.qp.report").get_template("qp.html.j2")
    return template.render(
        tuning=findings,
        recommendation=summary.recommendation(findings),
        next_step=summary.advice(findings, findings.next_step) if findings.next_step else None,
        warnings=summary.warnings(findings) + summary.notes_on_instances(findings),
        other_backends=summary.other_backends(findings),
        tuned_won=findings.choice == TUNED,
        wins_in_c=findings.next_step is NextStep.USE_TUNED_IN_C,
        settings_text=as_keywords(findings.settings),
        plain=_plain_route(findings, PLAIN),
        fixed_plain=_plain_route(findings, FIXED_PLAIN),
        tolerances=summary.tolerances_text(findings),
        has_c_column=IN_C in findings.measurements[TUNED].further,
        is_in_x=ERROR_IN_X in findings.measurements[TUNED].further,
        mean_with_row_scale=about(findings.measurements[TUNED].further[IN_PLAIN_OSQP]),
        pictures=[Picture(name, name, text, pictures[name]) for name, text in _CAPTIONS.items()],
        slowest=_slowest_instances(findings),
    )


def _plain_route(findings: QpFindings, name: str) -> dict[str, str]:
    settings = findings.plain_options[name].config.osqp.settings
    return {"settings": as_keywords(settings), "figures": summary.plain_figures(findings, name)}


def _slowest_instances(findings: QpFindings) -> dict[int, str]:
    """Return the positions and short names of the instances where the tuned settings do worst."""
    costs = {
        position: run.cost(findings.options) or math.inf
        for position, run in enumerate(findings.runs[TUNED])
        if run
    }
    slowest = sorted(costs, key=lambda position: -costs[position])[:_SLOWEST_SHOWN]
    instances = findings.family.instances
    folder = f"{Path(instances[0].name).parent}{os.sep}"
    return {position: instances[position].name.removeprefix(folder) for position in slowest}
