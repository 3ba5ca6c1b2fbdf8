"""Put into words whether tuned parameters beat their baseline, and by how much."""

import math
from collections.abc import Mapping

from search.tuning.acceptance import AcceptanceRule, Reason
from search.tuning.measurement import TIME, Measurement


def verdict_text(rule: AcceptanceRule, measured: Mapping[str, Measurement]) -> str:
    """Return one sentence that says what is recommended, and why."""
    reason = rule.reason(measured)
    candidate = measured[rule.candidate]
    if reason.is_rejection and rule.baseline_may_win:
        return f"Keep {rule.baseline_label}: {shortfall_text(rule, measured)}."
    if reason.is_rejection:
        return f"Use {rule.candidate_label} only for their proof: {shortfall_text(rule, measured)}."
    if reason is Reason.BEATS_BASELINE:
        gain = _gain_text(rule, candidate, measured[rule.baseline])
        return f"Use {rule.candidate_label}: {gain}."
    if candidate.failed:
        failures = f"fail on {candidate.failed} of the held-out instances"
        return f"Take care: {rule.candidate_label} {failures}."
    return f"Use {rule.candidate_label}, which were not compared with a baseline."


def shortfall_text(rule: AcceptanceRule, measured: Mapping[str, Measurement]) -> str | None:
    """Return a clause that says why the tuned parameters were rejected; None if they were not."""
    tuned = rule.candidate_label
    match rule.reason(measured):
        case Reason.LEAVES_UNSOLVED | Reason.BOTH_LEAVE_UNSOLVED:
            return unsolved_text(rule)
        case Reason.NEITHER_SOLVES_ANY if rule.limit < math.inf:
            return f"neither solves an instance within {rule.limit:,} iterations"
        case Reason.NEITHER_SOLVES_ANY:
            return "neither solves an instance"
        case Reason.FAILS_ON_HELD_OUT:
            candidate = measured[rule.candidate]
            return f"{tuned} fail on {candidate.failed} of the {len(candidate.costs)} instances"
        case Reason.NO_GAIN if rule.objective == "mean":
            return f"{tuned} do not beat {rule.baseline_label} on average"
        case Reason.NO_GAIN:
            return f"{tuned} do not beat {rule.baseline_label} in the worst case"
        case Reason.GAIN_TOO_SMALL:
            return f"{tuned} gain less than {rule.min_gain - 1:.0%}"
        case Reason.WORSE_WORST_CASE:
            return f"{tuned} win on average, but not in the worst case"
        case _:
            return None


def unsolved_text(rule: AcceptanceRule) -> str | None:
    """Return a clause that counts the unsolved instances, if the tuned parameters leave any."""
    if not rule.unsolved or not rule.unsolved[rule.candidate].unsolved:
        return None
    tuned = rule.unsolved[rule.candidate]
    baseline = rule.unsolved[rule.baseline]
    text = f"{rule.candidate_label} leave {tuned.unsolved:,} of {tuned.total:,} instances unsolved"
    if not baseline.unsolved:
        return text
    of_baseline = f"the {rule.baseline} {baseline.unsolved:,} of {baseline.total:,}"
    return f"nothing found solves it, as {text}, and {of_baseline}"


def _gain_text(rule: AcceptanceRule, candidate: Measurement, baseline: Measurement) -> str:
    if baseline.failed and (candidate.failed or rule.limit == math.inf):
        runs = f"{baseline.failed} of {len(baseline.costs)} runs"
        return f"with {rule.baseline_label} {runs} fail, against {candidate.failed}"

    mean_gain = _gain(candidate.cost("mean", rule.limit), baseline.cost("mean", rule.limit))
    worst_gain = _gain(candidate.cost("worst", rule.limit), baseline.cost("worst", rule.limit))
    if mean_gain is None or worst_gain is None:
        tuned_cost = candidate.cost(rule.objective, rule.limit)
        baseline_cost = baseline.cost(rule.objective, rule.limit)
        cost = f"{rule.objective} {rule.cost_label}"
        return f"their {cost} is {tuned_cost:.6g}, against {baseline_cost:.6g}"

    at_least = "at least " if baseline.failed else ""
    return (
        f"with {rule.baseline_label} the mean {rule.cost_label} is {at_least}{mean_gain:.3g} times "
        f"as high, the worst {worst_gain:.3g} times{_time_text(rule, candidate, baseline)}"
    )


def _gain(tuned_cost: float, baseline_cost: float) -> float | None:
    """Return the baseline's cost over the tuned cost, or None where that ratio means nothing."""
    if tuned_cost > 0 and 0 < baseline_cost / tuned_cost < math.inf:
        return baseline_cost / tuned_cost
    return None


def _time_text(rule: AcceptanceRule, candidate: Measurement, baseline: Measurement) -> str:
    tuned_time = candidate.further.get(TIME)
    baseline_time = baseline.further.get(TIME)
    if not tuned_time or not baseline_time:
        return ""
    if tuned_time > baseline_time:
        return f"; but {rule.candidate_label} take {tuned_time / baseline_time:.3g} times the time"
    return f", and the time {baseline_time / tuned_time:.3g} times"
