"""Write the sentences of a QP tuning: its verdict, its warnings and its printed paragraphs."""

import shlex
from pathlib import Path

from search.tuning.acceptance import Reason
from search.tuning.measurement import TIME, TUNED
from search.tuning.qp.findings import IN_C, IN_PLAIN_OSQP, Caveat, NextStep, QpFindings
from search.tuning.qp.settings import DEFAULTS, FIXED_PLAIN, LIBRARY_DEFAULTS, PLAIN
from search.tuning.report.summary import Paragraph, as_keywords
from search.tuning.report.verdict import verdict_text

_WARNINGS = {
    Caveat.FLOAT_UNCONFIRMED: "single precision is unconfirmed, as no C compiler was found; set CC",
    Caveat.NOISY_ZERO_ROW: (
        "a zero row has a bound such as −1e-17, so the JSON's settings turn off OSQP's test of "
        "infeasibility; the module and the C keep it"
    ),
    Caveat.CAPPED: (
        "a capped solve tests nothing on its way, so its status is usually 'maximum iterations "
        "reached', also on an infeasible instance"
    ),
    Caveat.NO_GAIN_IN_PLAIN_OSQP: (
        "with the row scale, plain OSQP's stricter test loses the gain, so use the module or the C"
    ),
    Caveat.C_DOES_NOT_ADAPT: (
        'the penalty adapts, which generated C does only with parameters="matrices"; for '
        "other code, export with --settings fixed_plain"
    ),
    Caveat.SOME_NOT_UNIQUE: (
        "some instances have no unique solution, and there the error is bounded only in the cost"
    ),
}
_ADVICE = {
    NextStep.ACCEPT_MORE_ERROR: "try a larger --max-error, more --max-iterations, or more --trials",
    NextStep.LOOSEN_LIMITS: "try a looser --tolerance, more --max-iterations, or more --trials",
    NextStep.LOOSEN_LIMITS_OR_USE_DOUBLE: (
        "try more --trials, a looser --tolerance, more --max-iterations, or double"
    ),
    NextStep.USE_TUNED_IN_C: (
        "for generated code, whose ρ does not adapt, export with --settings tuned"
    ),
    NextStep.TUNE_FOR_WORST: "try --objective worst, or give more instances like the slowest",
    NextStep.SEARCH_LONGER: (
        "try more --trials or more instances; export --settings tuned gives the best found"
    ),
}


def verdict(findings: QpFindings) -> str:
    """Return what is recommended and why, what to do next, and what was not covered."""
    if findings.reason is Reason.BOTH_LEAVE_UNSOLVED:
        sentences = [f"No settings are recommended: {findings.shortfall}."]
    else:
        sentences = [verdict_text(findings.rule, findings.measurements)]
    sentences += _other_backends(findings)
    if findings.next_step:
        sentences.append(_advice(findings, findings.next_step))
    sentences += [f"Warning: {warning}." for warning in warnings(findings)]
    return " ".join(sentences)


def warnings(findings: QpFindings) -> list[str]:
    """Return a clause for each of the tuning's caveats."""
    clauses = []
    for caveat in findings.caveats:
        if caveat is Caveat.THIN_EVIDENCE:
            clauses += [f"the evidence is thin: {gap}" for gap in findings.coverage.warnings]
        else:
            clauses.append(_WARNINGS[caveat])
    return clauses


def paragraphs(findings: QpFindings) -> list[Paragraph]:
    """Return what is printed after the verdict: the settings, the proof and notes on the data."""
    printed = []
    if findings.reason is not Reason.BOTH_LEAVE_UNSOLVED:
        printed.append(Paragraph("Answer:", as_keywords(findings.settings)))
    if findings.has_row_scale:
        span = f"from {findings.row_scale.min():.4g} to {findings.row_scale.max():.4g}"
        printed.append(Paragraph("Row scale:", f"{span}; the settings are for the scaled rows"))
    if findings.choice == TUNED:
        printed.append(Paragraph("Proven:", " ".join(findings.proof.sentences)))
    if findings.reason is not Reason.BOTH_LEAVE_UNSOLVED:
        printed.append(Paragraph("Plain:", _plain_text(findings)))
        adapts = findings.plain_options[PLAIN].config.osqp.adapts
        if adapts and not findings.family.generated_code_adapts:
            printed.append(Paragraph("Fixed ρ:", _fixed_plain_text(findings)))
    tolerances = tolerances_text(findings)
    if tolerances:
        printed.append(Paragraph("Tolerance:", tolerances))
    if findings.coverage.inequalities:
        printed.append(Paragraph("Rows:", findings.coverage.rows_text))
    return printed + _notes_on_instances(findings)


def _notes_on_instances(findings: QpFindings) -> list[Paragraph]:
    """Return a paragraph for each way in which some instances count less than the others."""
    family = findings.family
    count = len(family.instances)
    notes = []
    copies = count - family.count_distinct(range(count))
    if copies:
        text = f"{copies:,} of the {count:,} instances; a copy is no evidence, and is not held out"
        notes.append(Paragraph("Copies:", text))
    if findings.errors_measured < count:
        text = (
            f"measured on {findings.errors_measured:,} of the {count:,} instances. The others have "
            "no reference solution, so a wrong answer or a barely infeasible step may pass as "
            "solved there; check looks at every step"
        )
        notes.append(Paragraph("Errors:", text))
    if family.skipped:
        text = f"{len(family.skipped):,} without a solution, such as {family.skipped[0]}"
        notes.append(Paragraph("Left out:", text))
    return notes


def _plain_text(findings: QpFindings) -> str:
    option = findings.plain_options[PLAIN]
    figures = plain_figures(findings, PLAIN)
    if option.same_as == findings.choice:
        return f"the answer needs no row scale, so any interface of OSQP takes it. {figures}"
    return f"{as_keywords(findings.plain_settings)}; these need no row scale. {figures}"


def _fixed_plain_text(findings: QpFindings) -> str:
    return (
        "generated code for constant matrices cannot adapt the penalty of those. For it, take "
        f"{as_keywords(findings.fixed_plain_settings)}. {plain_figures(findings, FIXED_PLAIN)}"
    )


def plain_figures(findings: QpFindings, name: str) -> str:
    """Return a sentence with what the plain settings of this name cost in plain OSQP."""
    measured = findings.plain_options[name].measurement
    if measured.failed:
        return f"In plain OSQP they leave {measured.failed} of {len(measured.costs)} unsolved."
    defaults = findings.measurements[DEFAULTS].further[IN_PLAIN_OSQP]
    return (
        f"In plain OSQP their mean {findings.rule.cost_label} is {measured.mean:.4g} and their "
        f"worst {measured.worst:.4g}, where the defaults' mean is {defaults:.4g}."
    )


def tolerances_text(findings: QpFindings) -> str | None:
    """Return a clause with each side's tolerance, if either differs from the user's."""
    tuned = findings.configs[TUNED].termination.tolerance
    defaults = findings.configs[DEFAULTS].termination.tolerance
    each = f"{tuned:g} for the tuned settings and {defaults:g} for the defaults"
    if findings.options.max_error:
        return f"{each}; each aims at half the largest error allowed"
    if min(tuned, defaults) < findings.options.tolerance:
        return f"{each}, so that neither stops much further from the solution"
    return None


def links(out: Path) -> list[Paragraph]:
    """Return the page's path, and the commands that export and check the tuning in this folder."""
    folder = shlex.quote(str(out))
    return [
        Paragraph("Page:", str(Path(out, "report.html"))),
        Paragraph("Module:", f"admm-tune export {folder} --format osqp > tuned.py"),
        Paragraph("Check:", f"admm-tune check {folder} NEW-LOG"),
    ]


def _other_backends(findings: QpFindings) -> list[str]:
    """Return sentences on how the methods compare outside the back end that decided."""
    if LIBRARY_DEFAULTS in findings.measurements:
        return [_library_defaults(findings)]
    tuned = findings.measurements[TUNED].further
    defaults = findings.measurements[DEFAULTS].further
    sentences = []
    if findings.has_row_scale and tuned[TIME] > defaults[TIME]:
        sentences.append(
            "The exported module is not faster in Python, because it checks convergence there."
        )
    if IN_C in tuned:
        if_tuned = _mean_text(tuned[IN_C], findings.rule.limit)
        by_default = _mean_text(defaults[IN_C], findings.rule.limit)
        sentences.append(
            f"In generated C the mean is {if_tuned} if tuned, and {by_default} by default."
        )
    return sentences


def _library_defaults(findings: QpFindings) -> str:
    library = findings.measurements[LIBRARY_DEFAULTS]
    if library.failed:
        figures = f"{library.failed} of the {len(library.costs)} instances unsolved"
    else:
        figures = f"{library.mean:.4g} on average and {library.worst:.4g} at worst"
    return f"That is in float C; as a library, the defaults have {figures}."


def _mean_text(mean: float, limit: float) -> str:
    return "at the limit" if mean >= limit else f"{mean:.4g}"


def _advice(findings: QpFindings, step: NextStep) -> str:
    advice = _ADVICE[step]
    fails_less = findings.measurements[TUNED].failed < findings.measurements[DEFAULTS].failed
    if findings.leaves_unsolved and fails_less:
        advice += "; the tuned settings fail less often, and export --settings tuned gives them"
    return f"Next: {advice}."
