"""Write what `check` prints: its table and its columns, its conclusion, bound and warnings."""

import math
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certifier.support.summary import Paragraph, Summary
from certifier.support.text import about, counted
from search.tuning.qp.check.findings import CheckCaveat, CheckFindings, Conclusion

# The fields of `Statistics` that the table shows.
_COLUMNS = ("mean", "worst", "unsolved", "mean_error", "worst_error", "error_in_x", "violation")
_COLUMNS_WITH_CAP = ("mean_error", "worst_error", "error_in_x", "violation")
_COUNTS = {"mean": "mean count", "worst": "worst count"}  # in a sentence
_INSTANCES_SHOWN = 5
_UNITS = "The mean and worst errors are relative. The last two are the largest, in your units."


def summary(check: CheckFindings, folder: Path | None = None) -> Summary:
    """Return what is printed. With the tuning's `folder`, it ends with the command to export it."""
    warnings = list(check.warnings)
    if check.no_solution:
        warnings.insert(0, _no_solution_text(check))
    details = [Paragraph("Columns:", _UNITS)]
    costs = _costs(check)
    if costs:
        details.append(_worst_instances(check, costs))
    commands = []
    if folder and check.conclusion is Conclusion.HOLD_UP:
        export = f"admm-tune export {shlex.quote(str(folder))} --format osqp"
        commands.append(Paragraph("Export:", f"{export} --settings {check.settings} > tuned.py"))
    return Summary(
        advice=_conclusion_text(check),
        answer=[Paragraph("Bound:", _bound_text(check, check.bound))] if check.bound else [],
        caption=check.scope,
        table=_table(check),
        warnings=warnings,
        details=details,
        commands=commands,
    )


def warning_text(caveat: CheckCaveat, check: CheckFindings) -> str:
    total = len(check.names)
    match caveat:
        case CheckCaveat.SAME_AS_TUNED_ON:
            return "these instances were all tuned on or held out, so no bound holds"
        case CheckCaveat.MAY_BE_TUNED_ON:
            return (
                "by their optimal values, some of these instances were tuned on or held out, so no "
                "bound holds; give only new ones"
            )
        case CheckCaveat.LOOKS_LIKE_LOG:
            return "neighbouring instances are alike, as in a log, so no bound holds"
        case CheckCaveat.ALL_EQUAL:
            return (
                f"all {total:,} instances are the same or nearly so, and no bound holds; a "
                "function must draw from the generator that it is given, and set no seed"
            )
        case CheckCaveat.NOTHING_NEW_SOLVED:
            return "no new instance was solved, so no bound holds"
        case CheckCaveat.SOME_TUNED_ON:
            return (
                f"the tuning was given {len(check.tuned_on):,} of these {total:,} instances, and "
                "what was tuned on or held out adds nothing to the bound's share"
            )
        case CheckCaveat.NOT_NEW:
            return (
                f"the tuning was given {len(check.tuned_on):,} of these {total:,} instances, so "
                "those are no new evidence"
            )
        case CheckCaveat.SOME_REPEATED:
            return (
                f"an earlier instance is repeated in {len(check.repeated):,} of the {total:,}. A "
                "copy cannot be told from a draw that agrees by chance, so neither adds to the "
                "bound's share, which may be too low"
            )
        case CheckCaveat.ERRORS_UNKNOWN:
            return (
                f"the errors are those of {check.errors_measured:,} of the {total:,} instances; "
                f"for {check.solvable - check.errors_measured:,}, neither an accurate solution "
                "nor a proof that there is none was found"
            )
        case CheckCaveat.NO_COMPILER:
            return "no working C compiler was found, so these counts are in double; set CC"
        case CheckCaveat.CAPPED:
            return f"with a cap every solve takes {check.cap:,} iterations, so no bound holds"


def _table(check: CheckFindings) -> list[list[str]]:
    columns = _COLUMNS_WITH_CAP if check.cap else _COLUMNS
    rows = [["method", *map(_title, columns)]]
    for method in check.runs:
        statistics = check.statistics(method)
        rows.append([method, *(_cell(getattr(statistics, column)) for column in columns)])
    return rows


def _conclusion_text(check: CheckFindings) -> str:
    settings = "OSQP's defaults" if check.conclusion is None else f"the {check.settings} settings"
    unsolved = f"leave {counted(check.failures, 'instance')} unsolved"
    if not check.skips and 0 < check.failures == len(check.no_solution) and check.solvable:
        return f"Check again with --skip-infeasible: {settings} {unsolved}, as any settings would."
    if check.conclusion is None:
        return _on_the_defaults(check, unsolved)
    if check.conclusion is Conclusion.NO_EVIDENCE:
        return f"Check other instances: {settings} cannot be judged, as none has a known solution."
    if check.conclusion is Conclusion.HOLD_UP:
        return f"Use {settings}: they hold up on {_judged_instances_text(check)}."
    if check.conclusion is Conclusion.LOSE_TO_DEFAULTS:
        figures = [_COUNTS.get(figure, _title(figure)) for figure in check.worse_figures]
        fault = f"have a higher {' and '.join(figures)} than the defaults"
    else:
        fault = unsolved
    if len(check.tuned_on) == len(check.names):  # so giving them again would change nothing
        return (
            f"Choose by the table, as tuning on these again will not help: {settings} {fault}, "
            "though the tuning was given them. If it aimed at the mean, try --objective worst."
        )
    return f"Tune again in a new folder, with these instances among the others: {settings} {fault}."


def _on_the_defaults(check: CheckFindings, unsolved: str) -> str:
    if not check.solvable:
        return "Check other instances: none of these has a solution."
    if check.failures:
        return f"Try --settings tuned, or tune on these instances: OSQP's defaults {unsolved}."
    if check.cap:
        return "The table has the errors of OSQP's defaults. To compare, add --settings tuned."
    return "OSQP's defaults solve all that can be solved. To compare, add --settings tuned."


def _judged_instances_text(check: CheckFindings) -> str:
    if check.cap:
        instances = counted(check.errors_measured, "instance")
        return f"the {instances} with a known solution: their errors are not above the defaults'"
    if check.no_solution:
        return f"the {counted(check.solvable, 'instance')} with a solution"
    return "these instances"


def _costs(check: CheckFindings) -> dict[int, float]:
    """Return by position the known errors with a cap, and else the counts, infinite if unsolved."""
    runs = check.counted_runs(check.settings)
    if check.cap:
        return {position: run.error for position, run in runs.items() if run.error is not None}
    return {position: run.iterations or math.inf for position, run in runs.items()}


def _worst_instances(check: CheckFindings, costs: Mapping[int, float]) -> Paragraph:
    runs = check.runs[check.settings]
    worst_first = sorted(costs, key=lambda position: (costs[position], position), reverse=True)
    named = []
    for position in worst_first[:_INSTANCES_SHOWN]:
        shown = runs[position].status if costs[position] == math.inf else _cell(costs[position])
        named.append(f"{check.names[position]} ({shown})")
    return Paragraph("Worst:" if check.cap else "Slowest:", ", ".join(named))


def _no_solution_text(check: CheckFindings) -> str:
    count = len(check.no_solution)
    treatment = "left out" if check.skips else "unsolved; --skip-infeasible leaves them out"
    listing = "; ".join(check.obstacles[:_INSTANCES_SHOWN])
    if count > _INSTANCES_SHOWN:
        listing += "; … (all are in the JSON)"
    return f"without a solution: {counted(count, 'instance')}, {treatment}. {listing}"


def _bound_text(check: CheckFindings, bound: Mapping[str, Any]) -> str:
    """State the bound, with its share rounded down to as many decimals as keep it below 100%."""
    decimals = max(1, math.floor(-math.log10(1 - bound["share"])) - 2)
    percent = math.floor(100 * bound["share"] * 10**decimals) / 10**decimals
    instances = "such instances with a solution" if check.skips else "such instances"
    sentences = [
        f"With {bound['confidence']:.0%} confidence, {percent:.{decimals}f}% of {instances} "
        f"need at most {bound['iterations']:,} iterations from a cold start."
    ]
    if check.unsolved:
        sentences.append(
            f"With {counted(check.unsolved, 'draw')} unsolved, the bound is max_iter itself, and "
            "not the largest count."
        )
    sentences.append(
        "That is no proof, and says nothing of warm starts or of instances from another source."
    )
    return " ".join(sentences)


def _title(field: str) -> str:
    return field.replace("_", " ")


def _cell(value: float | None) -> str:
    return "none" if value is None else about(value)
