"""Write the paragraphs that the tuning of a user's solver prints: answer, proof and failures."""

from itertools import islice

from certifier import verify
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
    return f"{method} converges. {verify(certificate).summary}"


def _notes(findings: SolverFindings) -> list[str]:
    """Return a sentence for each method with failed runs, and each parameter at a range's end."""
    notes = []
    for name, measured in findings.measurements.items():
        if measured.failed:
            runs = f"{measured.failed} of {len(measured.costs)} runs"
            notes.append(f"With the {name} parameters, {runs} failed: one {measured.cause}.")
    for name in findings.at_edge:
        notes.append(f"{name} is at an end of its range: a wider one may pay.")
    return notes
