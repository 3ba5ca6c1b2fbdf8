"""Put into words whether tuned parameters beat their baseline, and by how much."""

import math
from collections.abc import Mapping

from certifier.support.text import about, counted
from search.tuning.acceptance import AcceptanceRule, Doubt, Reason
from search.tuning.interval import CONFIDENCE
from search.tuning.measurement import TIME, Measurement

# After any other rejection, the costs of the tuned parameters were cut off, and show no gain.
_REJECTIONS_BY_COST = (Reason.NO_GAIN, Reason.GAIN_TOO_SMALL, Reason.WORSE_WORST_CASE)
_STRETCH = "stretch of the log"


def verdict_text(rule: AcceptanceRule, measured: Mapping[str, Measurement]) -> str:
    """Return what is recommended, and then why."""
    reason = rule.reason(measured)
    candidate = measured[rule.candidate]
    if reason.is_rejection:
        why = shortfall_text(rule, measured)
        if reason in _REJECTIONS_BY_COST:
            why = f"{why}{_interval_text(rule.gain_interval(measured))}"
        if rule.baseline_may_win:
            return f"Keep {rule.baseline_label}: {why}."
        return f"Use {rule.candidate_label} only for their proof: {why}."
    if reason is Reason.BEATS_BASELINE:
        gain = _gain_text(rule, measured)
        doubt = rule.doubt(measured)
        if doubt is None:
            return f"Use {rule.candidate_label}: {gain}."
        noise = f"the gain may be noise{_cause_text(rule, doubt)}"
        return f"Try {rule.candidate_label}, but {noise}: {gain}. {_advice_text(rule, doubt)}"
    if reason is Reason.SOLVES_MORE and rule.unsolved:
        count = rule.unsolved[rule.baseline]
        return (
            f"Use {rule.candidate_label}, though they are not clearly faster: they solve every "
            f"instance, and {rule.baseline_label} leave {count.unsolved:,} of "
            f"{count.total:,} unsolved."
        )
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
            worst = _change_text(rule, measured, "worst")
            return f"{tuned} win on average, but the worst case gets worse, {worst}"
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
    return f"{text}, and {of_baseline}"


def more_trials_text(tried: int, usual: int) -> str:
    """Return a clause that advises the usual number of trials, after too short a search."""
    return (
        f"{counted(tried, 'trial')} may be too few, so repeat with {usual:,}, which is the "
        "default; the same folder resumes"
    )


def _interval_text(interval: tuple[float, float] | None, of: str = " of the mean gain") -> str:
    """Return the gain's interval in brackets, after a space; nothing if there is no interval."""
    if interval is None:
        return ""
    low, high = (about(end, unlike=1) for end in interval)
    return f" ({CONFIDENCE:.0%} interval{of}: {low} to {high})"


def _cause_text(rule: AcceptanceRule, doubt: Doubt) -> str:
    match doubt:
        case Doubt.NOTHING_HELD_OUT:
            return ", as nothing was held out"
        case Doubt.TOO_FEW_UNITS:
            return f", as only one {_unit(rule)} was held out"
        case Doubt.WITHIN_SCATTER if rule.objective == "worst":
            return f", as the worst case rests on one {_unit(rule)} and the mean shows no sure gain"
        case Doubt.WITHIN_SCATTER:
            return ""


def _advice_text(rule: AcceptanceRule, doubt: Doubt) -> str:
    units = "stretches of a log" if _unit(rule) == _STRETCH else f"{_unit(rule)}s"
    which = "new" if doubt is Doubt.NOTHING_HELD_OUT else "more"
    advice = f"Compare the two on {which} {units} before you rely on that gain"
    if rule.baseline_may_win:
        return f"{advice}."
    return f"{advice}; {rule.candidate_label} have the better proof in any case."


def _unit(rule: AcceptanceRule) -> str:
    return rule.unit_label or ("instance" if rule.groups is None else _STRETCH)


def _gain_text(rule: AcceptanceRule, measured: Mapping[str, Measurement]) -> str:
    candidate = measured[rule.candidate]
    baseline = measured[rule.baseline]
    interval = rule.gain_interval(measured)
    if baseline.failed and (candidate.failed or rule.limit == math.inf):
        runs = f"{baseline.failed} of {len(baseline.costs)} runs"
        failures = f"with {rule.baseline_label} {runs} fail, against {candidate.failed}"
        return failures + _interval_text(interval)

    mean = f"the mean {rule.cost_label}"
    worst = f"the worst {rule.cost_label}"
    if rule.objective == "worst":
        falls = f"{worst} falls {_change_text(rule, measured, 'worst')}"
        other = _other_cost_text(rule, measured, "mean") + _interval_text(interval)
    else:
        falls = f"{mean} falls {_change_text(rule, measured, 'mean')}"
        gain = _gain(candidate.cost("mean", rule.limit), baseline.cost("mean", rule.limit))
        if gain is not None:
            at_least = "at least " if baseline.failed else ""
            factor = f"{at_least}{about(gain, unlike=1)}"
            falls += f", by a factor of {factor}{_interval_text(interval, of='')}"
        other = _other_cost_text(rule, measured, "worst")
    return f"against {rule.baseline_label}, {falls}. {other}{_time_text(candidate, baseline)}"


def _other_cost_text(
    rule: AcceptanceRule, measured: Mapping[str, Measurement], objective: str
) -> str:
    """Return a sentence, without its full stop, on the cost that the tuning did not aim at."""
    subject = "worst case" if objective == "worst" else "mean"
    tuned = measured[rule.candidate].cost(objective, rule.limit)
    before = measured[rule.baseline].cost(objective, rule.limit)
    if tuned == before:
        return f"The {subject} stays at {about(tuned)}"
    change = _change_text(rule, measured, objective)
    if tuned > before:
        return f"But the {subject} gets worse, {change}"
    return f"The {subject} falls {change}"


def _change_text(rule: AcceptanceRule, measured: Mapping[str, Measurement], objective: str) -> str:
    """Return the baseline's cost and the tuned one, as in "from 116 to 19"."""
    baseline = measured[rule.baseline]
    tuned = measured[rule.candidate].cost(objective, rule.limit)
    before = baseline.cost(objective, rule.limit)
    over = "over " if baseline.failed else ""
    return f"from {over}{about(before, unlike=tuned)} to {about(tuned, unlike=before)}"


def _gain(tuned_cost: float, baseline_cost: float) -> float | None:
    """Return the baseline's cost over the tuned cost, or None where that ratio means nothing."""
    if tuned_cost > 0 and 0 < baseline_cost / tuned_cost < math.inf:
        return baseline_cost / tuned_cost
    return None


def _time_text(candidate: Measurement, baseline: Measurement) -> str:
    """Return a sentence, after the full stop of the last, if the tuned parameters take longer."""
    tuned_time = candidate.further.get(TIME)
    baseline_time = baseline.further.get(TIME)
    if not tuned_time or not baseline_time or tuned_time <= baseline_time:
        return ""
    return f". A solve takes {about(tuned_time / baseline_time, unlike=1)} times as long, though"
