"""Write the paragraphs that the tuning of a user's solver prints: answer, proof and failures."""

import math
from itertools import islice

from certifier import verify
from search.tuning.measurement import TUNED
from search.tuning.own_solver.baselines import baseline_label
from search.tuning.own_solver.findings import SolverFindings
from search.tuning.report.summary import Paragraph, as_keywords
from search.tuning.storage import RECOMMENDED

_MAX_CAUSES_SHOWN = 3


def paragraphs(findings: SolverFindings) -> list[Paragraph]:
    """Return the answer, what is proven of it, any notes, and the commonest causes of failure."""
    printed = [
        Paragraph("Answer:", as_keywords(findings.answer) or "the defaults of your function"),
        Paragraph("Proven:", _proof_text(findings)),
    ]
    for note in _notes(findings):
        printed.append(Paragraph("Note:", note))
    for cause, count in islice(findings.failures.items(), _MAX_CAUSES_SHOWN):
        printed.append(Paragraph("Failed:", f"{count} {cause}"))
    return printed


def _proof_text(findings: SolverFindings) -> str:
    certificate = findings.certificates.get(RECOMMENDED, findings.certificate)
    if certificate is None:
        return "No class was given, so nothing is proven about convergence."
    method = f"{certificate.algorithm} with {as_keywords(certificate.parameters)}"
    text = f"{method} converges. {verify(certificate).summary}"
    if findings.unmapped:
        names = " or ".join(findings.unmapped)
        text += f" This is your solver only if no value of {names} changes the iteration."
    return text


def _notes(findings: SolverFindings) -> list[str]:
    """Return sentences on failed runs, baselines without a proof, and narrow ranges."""
    notes = []
    for name, measured in findings.measurements.items():
        if measured.failed:
            runs = f"{measured.failed} of {len(measured.costs)} runs"
            label = "the tuned parameters" if name == TUNED else baseline_label(name)
            notes.append(f"With {label}, {runs} failed: one {measured.cause}.")
    for name, parameters in findings.uncovered.items():
        notes.append(
            f"Nothing is proven of {baseline_label(name)}: neither the ranges nor the mapping "
            f"cover its {' and '.join(parameters)}."
        )
    for name in _cheaper_without_proof(findings):
        notes.append(f"The answer costs more than {baseline_label(name)}, which has no such proof.")
    for name in findings.at_edge:
        notes.append(f"{name} is at an end of its range: a wider one may pay.")
    return notes


def _cheaper_without_proof(findings: SolverFindings) -> list[str]:
    """Return the baselines that cost less than the answer, and that the verdict does not name."""
    answer_cost = findings.measurements[findings.choice].cost(findings.objective, math.inf)
    return [
        name
        for name, measured in findings.baselines.items()
        if name != findings.baseline_name
        and measured.cost(findings.objective, math.inf) < answer_cost
    ]
