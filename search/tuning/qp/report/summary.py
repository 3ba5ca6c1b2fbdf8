"""Write the sentences of a QP tuning: its verdict, its warnings and its printed paragraphs."""

import shlex
from dataclasses import replace
from pathlib import Path

from certifier.support.summary import Paragraph, Summary
from certifier.support.text import about, counted
from search.tuning.measurement import TIME, TUNED
from search.tuning.qp.findings import IN_C, IN_PLAIN_OSQP, Caveat, NextStep, QpFindings
from search.tuning.qp.options import MAX_TOLERANCE
from search.tuning.qp.settings import DEFAULTS, FIXED_PLAIN, LIBRARY_DEFAULTS, PLAIN
from search.tuning.report.summary import as_keywords, table_cells
from search.tuning.report.verdict import more_trials_text, verdict_text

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
_IN_A_NEW_FOLDER = "That needs a new --out folder"


def completed(common: Summary, findings: QpFindings, verbose: bool) -> Summary:
    """Return the printed summary of a QP tuning, given the parts that every tuning has."""
    answer = []
    if findings.has_answer:
        answer.append(Paragraph("Answer:", _answer_text(findings)))
    if findings.next_step:
        answer.append(Paragraph("Next:", advice(findings, findings.next_step)))
    columns = list(findings.measurements[TUNED].further)
    if not verbose:
        columns.remove(IN_PLAIN_OSQP)
    return replace(
        common,
        advice=recommendation(findings),
        answer=answer,
        table=table_cells(findings.all_measurements, columns, findings.rule.limit),
        warnings=[*warnings(findings), *common.warnings, *notes_on_instances(findings)],
        details=[*common.details, *_details(findings)],
        commands=_commands(findings, findings.out) if findings.out else [],
    )


def verdict(findings: QpFindings) -> str:
    """Return what is recommended and why, what to do next, and what was not covered."""
    sentences = [recommendation(findings), *other_backends(findings)]
    if findings.next_step:
        sentences.append(f"Next: {advice(findings, findings.next_step)}")
    sentences += [f"Warning: {warning}." for warning in warnings(findings)]
    return " ".join(sentences)


def recommendation(findings: QpFindings) -> str:
    """Return which settings to use, and how they compare with their strongest baseline."""
    if not findings.has_answer:
        return f"No settings are recommended: {findings.shortfall}."
    text = verdict_text(findings.rule, findings.measurements)
    if LIBRARY_DEFAULTS in findings.measurements:
        text += f" {_library_defaults(findings)}"
    return text


def warnings(findings: QpFindings) -> list[str]:
    """Return a clause for each of the tuning's caveats."""
    clauses = []
    for caveat in findings.caveats:
        if caveat is Caveat.THIN_EVIDENCE:
            clauses += [f"the evidence is thin: {gap}" for gap in findings.coverage.warnings]
        elif caveat is Caveat.WORSE_WHERE_TUNED:
            tuned, defaults = map(findings.worst_cost, (TUNED, DEFAULTS))
            clauses.append(
                f"on the instances tuned on, the worst case gets worse, from {about(defaults)} to "
                f"{about(tuned)}"
            )
        else:
            clauses.append(_WARNINGS[caveat])
    return clauses


def _answer_text(findings: QpFindings) -> str:
    settings = as_keywords(findings.settings)
    if findings.has_row_scale:
        return f"{settings}. These need the rows to be scaled, which the exported module does."
    return settings


def _details(findings: QpFindings) -> list[Paragraph]:
    """Return the row scale, the proof, other settings on offer, and the rows never met."""
    printed = [Paragraph("Elsewhere:", sentence) for sentence in other_backends(findings)]
    if findings.has_row_scale:
        span = f"from {findings.row_scale.min():.4g} to {findings.row_scale.max():.4g}"
        printed.append(Paragraph("Row scale:", span))
    if findings.choice == TUNED:
        printed.append(Paragraph("Proven:", " ".join(findings.proof.sentences)))
    if findings.has_answer:
        printed.append(Paragraph("Plain:", _plain_text(findings)))
        adapts = findings.plain_options[PLAIN].config.osqp.adapts
        if adapts and not findings.family.generated_code_adapts:
            printed.append(Paragraph("Fixed rho:", _fixed_plain_text(findings)))
    tolerances = tolerances_text(findings)
    if tolerances:
        printed.append(Paragraph("Tolerance:", tolerances))
    if findings.coverage.inequalities:
        printed.append(Paragraph("Rows:", findings.coverage.rows_text))
    return printed


def notes_on_instances(findings: QpFindings) -> list[str]:
    """Return a clause for each way in which some instances count less than the others."""
    family = findings.family
    count = len(family.instances)
    notes = []
    copies = count - family.count_distinct(range(count))
    if copies:
        notes.append(f"{copies:,} of the {count:,} instances are copies, which are no evidence")
    if findings.errors_measured < count:
        notes.append(
            f"errors were measured on {findings.errors_measured:,} of the {count:,} instances, so "
            "a wrong answer may pass as solved on the others; check looks at every one"
        )
    if family.skipped:
        left_out = counted(len(family.skipped), "instance")
        notes.append(f"left out {left_out} without a solution, such as {family.skipped[0]}")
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
    mean = measured.cost("mean", findings.rule.limit)
    worst = measured.cost("worst", findings.rule.limit)
    return (
        f"In plain OSQP their mean {findings.rule.cost_label} is {about(mean, unlike=defaults)} "
        f"and their worst {about(worst)}, where the defaults' mean is "
        f"{about(defaults, unlike=mean)}."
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


def _commands(findings: QpFindings, out: Path) -> list[Paragraph]:
    """Return the commands that export and check the settings that won, and the page's path."""
    folder = shlex.quote(str(out))
    commands = []
    if findings.choice == TUNED or findings.next_step is NextStep.USE_TUNED_IN_C:
        flag = "" if findings.choice == TUNED else " --settings tuned"
        commands = [
            Paragraph("Export:", f"admm-tune export {folder} --format osqp{flag} > tuned.py"),
            Paragraph("Check:", f"admm-tune check {folder} NEW-LOG{flag}"),
        ]
    return [*commands, Paragraph("Details:", str(Path(out, "report.html")))]


def other_backends(findings: QpFindings) -> list[str]:
    """Return sentences on how the methods compare in time and in C."""
    if findings.backend.is_compiled:
        return []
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
    mean = library.cost("mean", findings.rule.limit)
    worst = library.cost("worst", findings.rule.limit)
    if library.failed:
        figures = f"{library.failed} of the {len(library.costs)} instances unsolved"
    else:
        figures = f"{about(mean)} on average and {about(worst)} at worst"
    return f"That is in float C; as a library, the defaults have {figures}."


def _mean_text(mean: float, limit: float) -> str:
    return "at the limit" if mean >= limit else about(mean)


def advice(findings: QpFindings, step: NextStep) -> str:
    """Return sentences with the likeliest cause of a rejection, and what to do about it."""
    text = _step_text(findings, step)
    counts = findings.rule.unsolved
    if counts and 0 < counts[TUNED].share < counts[DEFAULTS].share:
        return f"{text}. The tuned settings fail less often; export --settings tuned gives them."
    return f"{text}."


def _step_text(findings: QpFindings, step: NextStep) -> str:
    options = findings.options
    looser = f"--tolerance {min(10 * options.tolerance, MAX_TOLERANCE):g}"
    match step:
        case NextStep.MORE_TRIALS:
            return more_trials_text(len(findings.tried), findings.usual_trials or 0)
        case NextStep.MORE_ITERATIONS:
            return (
                f"{options.max_iterations:,} iterations may be too few, so tune with a higher "
                f"--max-iterations. {_IN_A_NEW_FOLDER}"
            )
        case NextStep.ACCEPT_MORE_ERROR:
            return (
                f"an error of {options.max_error:g} may be out of reach, so tune with a larger "
                f"--max-error. {_IN_A_NEW_FOLDER}"
            )
        case NextStep.LOOSEN_TOLERANCE:
            return f"the tolerance may be too tight, so tune with {looser}. {_IN_A_NEW_FOLDER}"
        case NextStep.USE_DOUBLE:
            return (
                f"float may not reach the tolerance, so tune with {looser} or --precision double. "
                f"{_IN_A_NEW_FOLDER}"
            )
        case NextStep.USE_TUNED_IN_C:
            return "generated C cannot adapt its penalty, and there the tuned mean is lower"
        case NextStep.TUNE_FOR_WORST:
            return (
                f"the search aimed at the mean, so tune with --objective worst. {_IN_A_NEW_FOLDER}"
            )
        case NextStep.MORE_INSTANCES:
            return (
                "the instances tuned on may not cover the others, so tune on more, above all "
                f"on hard ones. {_IN_A_NEW_FOLDER}"
            )
        case NextStep.STOP:
            return "nothing. The defaults suit these instances, and more trials are unlikely to pay"
