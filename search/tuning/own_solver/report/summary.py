"""Write the paragraphs that the tuning of a user's solver prints: answer, proof and failures."""

import math
from dataclasses import replace
from itertools import islice

from certifier import verify
from certifier.support.summary import Paragraph, Summary
from certifier.support.text import counted
from search.tuning.measurement import TUNED
from search.tuning.own_solver.baselines import baseline_label
from search.tuning.own_solver.findings import SolverFindings
from search.tuning.report.legend import Legend
from search.tuning.report.summary import as_keywords
from search.tuning.storage import RECOMMENDED

LEGEND = Legend(
    remarks="All trials run on the same instances, and none on those that are held out.",
    columns={
        "cost": "the mean or the worst of what your function returned; blank if it was stopped",
        "proven_rate": "the rate that is proven in your problem class; 1 means convergence only",
    },
)
_MAX_CAUSES_SHOWN = 3


def completed(common: Summary, findings: SolverFindings) -> Summary:
    """Add the answer, the warnings, what is proven, and the commonest causes of failed trials."""
    answer = as_keywords(findings.answer) or "the defaults of your function"
    return replace(
        common,
        answer=[Paragraph("Answer:", answer)],
        warnings=[*common.warnings, *_proof_warnings(findings), *_search_warnings(findings)],
        details=[*common.details, Paragraph("Proven:", _proof_text(findings))],
    )


def _proof_text(findings: SolverFindings) -> str:
    certificate = findings.certificates.get(RECOMMENDED, findings.certificate)
    if certificate is None:
        return "No class was given, so nothing is proven about convergence."
    method = f"{certificate.algorithm} with {as_keywords(certificate.parameters)}"
    return f"{method} converges. {verify(certificate).summary}"


def _proof_warnings(findings: SolverFindings) -> list[str]:
    """Return clauses on what the proofs take on trust, and on baselines that have none."""
    warnings = []
    if findings.unmapped:
        names = " or ".join(findings.unmapped)
        warnings.append(f"the proof holds only if no value of {names} changes the iteration")
    for name, parameters in findings.uncovered.items():
        warnings.append(
            f"nothing is proven of {baseline_label(name)}: neither the ranges nor the mapping "
            f"cover its {' and '.join(parameters)}"
        )
    for name in _cheaper_without_proof(findings):
        warnings.append(
            f"the answer costs more than {baseline_label(name)}, which has no such proof"
        )
    return warnings


def _search_warnings(findings: SolverFindings) -> list[str]:
    """Return clauses on failed runs, on narrow ranges and on failed trials."""
    warnings = []
    for name, measured in findings.measurements.items():
        if measured.failed:
            runs = f"{measured.failed} of {len(measured.costs)} runs"
            label = "the tuned parameters" if name == TUNED else baseline_label(name)
            warnings.append(f"with {label}, {runs} failed: one {measured.cause}")
    for name in findings.at_edge:
        warnings.append(f"{name} is at an end of its range: a wider one may pay, with a new out")
    for cause, count in islice(findings.failures.items(), _MAX_CAUSES_SHOWN):
        warnings.append(f"in {counted(count, 'trial')}, the function {cause}")
    return warnings


def _cheaper_without_proof(findings: SolverFindings) -> list[str]:
    """Return the baselines that cost less than the answer, and that the verdict does not name."""
    answer_cost = findings.measurements[findings.choice].cost(findings.objective, math.inf)
    return [
        name
        for name, measured in findings.baselines.items()
        if name != findings.baseline_name
        and measured.cost(findings.objective, math.inf) < answer_cost
    ]
