"""Write what `check` prints: its table and its columns, its conclusion, bound and warnings."""

import math
from collections.abc import Mapping
from typing import Any

from certifier.support.text import aligned, counted, printable
from search.tuning.qp.check.findings import CheckCaveat, CheckFindings, Conclusion

# The fields of `Statistics` that the table shows.
_COLUMNS = ("mean", "worst", "unsolved", "mean_error", "worst_error", "error_in_x", "violation")
_COLUMNS_WITH_CAP = ("mean_error", "worst_error", "error_in_x", "violation")
_WORST_INSTANCES_SHOWN = 5
_UNITS = "The mean and worst errors are relative. The last two are the largest, in your units."


def summary_text(check: CheckFindings) -> str:
    lines = [f"{check.scope}:", aligned(_table(check)), _UNITS, ""]
    if check.conclusion:
        lines.append(_conclusion_text(check))
    lines.append(printable(_worst_instances_text(check)))
    if check.no_solution:
        count = counted(len(check.no_solution), "instance")
        treatment = "left out" if check.skips else "unsolved; --skip-infeasible leaves them out"
        lines.append(f"Without a solution: {count}, {treatment}")
    if check.bound and not any(caveat.refutes_independence for caveat in check.caveats):
        lines.append(_bound_text(check.bound))
    lines += [f"Warning: {warning}." for warning in check.warnings]
    return "\n".join(lines)


def warning_text(caveat: CheckCaveat, cap: int | None) -> str:
    match caveat:
        case CheckCaveat.SAME_AS_TUNED_ON:
            return "these are the instances that were tuned on, so no bound holds"
        case CheckCaveat.LOOKS_LIKE_LOG:
            return "neighbouring instances are alike, as in a log, so no bound holds"
        case CheckCaveat.NO_COMPILER:
            return "no working C compiler was found, so these counts are in double; set CC"
        case CheckCaveat.CAPPED:
            return f"with a cap every solve takes {cap:,} iterations, so none is bounded"


def _table(check: CheckFindings) -> list[list[str]]:
    columns = _COLUMNS_WITH_CAP if check.cap else _COLUMNS
    rows = [["method", *map(_title, columns)]]
    for method in check.runs:
        statistics = check.statistics(method)
        rows.append([method, *(_cell(getattr(statistics, column)) for column in columns)])
    return rows


def _conclusion_text(check: CheckFindings) -> str:
    if check.conclusion is Conclusion.HOLD_UP:
        return f"The {check.settings} settings hold up on these instances."
    if check.conclusion is Conclusion.LEAVE_UNSOLVED:
        fault = f"leave {counted(check.unsolved, 'instance')} unsolved"
    else:
        fault = f"have a higher {' and '.join(map(_title, check.worse_figures))} than the defaults"
    return (
        f"The {check.settings} settings {fault}. Tune again, with these instances among the others."
    )


def _worst_instances_text(check: CheckFindings) -> str:
    runs = check.counted_runs(check.settings)
    costs: dict[int, float] = {}
    for position, run in runs.items():
        if check.cap:
            costs[position] = run.error or 0
        elif run.iterations is None:
            costs[position] = math.inf
        else:
            costs[position] = run.iterations
    worst_first = sorted(costs, key=lambda position: (costs[position], position), reverse=True)
    named = []
    for position in worst_first[:_WORST_INSTANCES_SHOWN]:
        shown = runs[position].status if costs[position] == math.inf else _cell(costs[position])
        named.append(f"{check.names[position]} ({shown})")
    title = "Largest errors" if check.cap else "Slowest"
    return f"{title}: {', '.join(named)}"


def _bound_text(bound: Mapping[str, Any]) -> str:
    """State the bound, with its share rounded down to as many decimals as keep it below 100%."""
    decimals = max(1, math.floor(-math.log10(1 - bound["share"])) - 2)
    percent = math.floor(100 * bound["share"] * 10**decimals) / 10**decimals
    return (
        f"With {bound['confidence']:.0%} confidence, {percent:.{decimals}f}% of such instances "
        f"need at most {bound['iterations']:,} iterations. That is no proof, and says nothing of "
        "instances from another source."
    )


def _title(field: str) -> str:
    return field.replace("_", " ")


def _cell(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"
