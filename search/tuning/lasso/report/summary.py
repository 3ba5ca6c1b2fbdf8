"""Write the paragraphs that a LASSO tuning prints: its answer, and what is proven of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from certifier import verify
from certifier.support.summary import Paragraph, Summary
from certifier.support.text import rounded_up
from search.tuning.lasso.findings import LassoFindings
from search.tuning.lasso.formulation import Convergence, Variant
from search.tuning.lasso.targets import MIN_TARGETS
from search.tuning.measurement import TUNED
from search.tuning.report.legend import Legend
from search.tuning.report.summary import as_keywords

LEGEND = Legend(
    remarks="All trials run on the same right-hand sides, and none on those that are held out.",
    columns={
        "iterations": "the mean count to a relative error of 1e-4",
        "rho": "the proven rate, which is no penalty; 1 means convergence without a rate",
        "lower_bound": "a rate that no proof can beat with these parameters",
    },
)
_RESAMPLED = (
    "the interval covers only right-hand sides that differ from yours in their noise; to cover "
    f"other ones, give {MIN_TARGETS} targets or more"
)


def completed(common: Summary, findings: LassoFindings) -> Summary:
    """Add the answer, its proof, and the first tuned parameters if those are not the answer."""
    details = [*common.details, Paragraph("Proven:", _proof_text(findings))]
    first_tuned = findings.methods[0].name
    if findings.choice != first_tuned:
        parameters = findings.measurements[first_tuned].parameters
        details.append(Paragraph(f"Or, {TUNED}:", as_keywords(parameters)))
    warnings = list(common.warnings)
    if findings.resampled and findings.gain_interval:
        warnings.append(_RESAMPLED)
    answer = [Paragraph("Answer:", _answer_text(findings.recommended))]
    return replace(common, answer=answer, warnings=warnings, details=details)


def _answer_text(recommended: Mapping[str, Any]) -> str:
    variant = Variant.of(recommended)
    step = recommended["step"]
    others = as_keywords({"nu2": recommended["nu2"], "alpha": recommended["alpha"]})
    if variant is Variant.PER_COORDINATE:
        return (
            f"nu1_j={step!r}/(‖F_j‖² + l2) for column j, {others}: a penalty 1/nu1_j for each "
            f"coordinate solves the same problem, with κ = {recommended['kappa']:.6g}"
        )
    text = f"nu1={step!r}, {others} (the usual penalty is 1/nu1 = {1 / step:.6g})"
    if variant is Variant.SPLIT:
        text += ", in the split class: the elastic net in the x-step, then the loss"
    return text


def _proof_text(findings: LassoFindings) -> str:
    recommended = findings.recommended
    scope = "for every right-hand side and every τ"
    if recommended["guarantee"] == Convergence.SUBLINEAR:
        claim = verify(findings.certificates[findings.recommended_file])
        return f"convergence (sublinear) {scope}. {claim.summary}"
    return (
        f"the rate {rounded_up(recommended['rho'])} {scope}; the certificate is for m = 1, and has "
        f"the step times {recommended['m']:.6g}"
    )
