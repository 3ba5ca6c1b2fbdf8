"""When tuned parameters are recommended over their baseline, and for what reason."""

import math
from dataclasses import replace

import pytest

from search.tuning import Measurement, TuningResult
from search.tuning.acceptance import AcceptanceRule, Reason, UnsolvedCount
from search.tuning.report.verdict import shortfall_text, verdict_text

STRICT = AcceptanceRule(limit=100, checks_worst_case=True, min_gain=1.05)


def measured(tuned, baseline):
    costs = {"tuned": tuned, "baseline": baseline}
    return {name: Measurement.of({}, each) for name, each in costs.items() if each}


def with_unsolved(tuned, baseline):
    counts = {"tuned": UnsolvedCount(tuned, 9), "baseline": UnsolvedCount(baseline, 9)}
    return replace(STRICT, unsolved=counts)


CASES = [
    (STRICT, [10, 10], [20, 20], Reason.BEATS_BASELINE),
    (STRICT, [10, 10], [20, None], Reason.BEATS_BASELINE),
    (STRICT, [10, 10], None, Reason.NO_BASELINE),
    (STRICT, [None, None], [None, None], Reason.NEITHER_SOLVES_ANY),
    (STRICT, [1, 1, None], [90, 90, 90], Reason.FAILS_ON_HELD_OUT),
    (AcceptanceRule(), [1, None], [None, 5], Reason.FAILS_ON_HELD_OUT),
    (STRICT, [20, 20], [20, 20], Reason.NO_GAIN),
    (replace(STRICT, objective="worst"), [1, 21], [20, 20], Reason.NO_GAIN),
    (STRICT, [20, 20], [20.9, 20.9], Reason.GAIN_TOO_SMALL),
    (STRICT, [20, 20], [21.1, 21.1], Reason.BEATS_BASELINE),
    (STRICT, [-20, -20], [-19.9, -19.9], Reason.BEATS_BASELINE),
    (STRICT, [1, 21], [20, 20], Reason.WORSE_WORST_CASE),
    (replace(STRICT, checks_worst_case=False), [1, 21], [20, 20], Reason.BEATS_BASELINE),
    (with_unsolved(0, 3), [10, 10], [20, 20], Reason.BEATS_BASELINE),
    (with_unsolved(1, 0), [10, 10], [20, 20], Reason.LEAVES_UNSOLVED),
    (with_unsolved(1, 3), [10, 10], [20, 20], Reason.BOTH_LEAVE_UNSOLVED),
]


@pytest.mark.parametrize(("rule", "tuned", "baseline", "reason"), CASES)
def test_the_reason_decides_the_choice_and_the_sentence(rule, tuned, baseline, reason):
    measurements = measured(tuned, baseline)
    is_accepted = reason in (Reason.BEATS_BASELINE, Reason.NO_BASELINE)
    assert rule.reason(measurements) is reason
    assert rule.choice(measurements) == ("tuned" if is_accepted else "baseline")
    shortfall = shortfall_text(rule, measurements)
    assert (shortfall is None) == is_accepted
    assert is_accepted or shortfall in verdict_text(rule, measurements)


def test_every_reason_has_a_case():
    assert {reason for *_, reason in CASES} == set(Reason)


def test_a_baseline_without_the_needed_proof_never_wins():
    rule = AcceptanceRule(baseline_may_win=False)
    measurements = measured([30], [20])
    assert rule.reason(measurements) is Reason.NO_GAIN and rule.choice(measurements) == "tuned"


def test_the_released_names_of_the_rule_still_work():
    result = TuningResult(measurements=measured([20], [21]), rule=AcceptanceRule())
    contest = result.contest
    assert (contest.rival, contest.contender, contest.limit) == ("baseline", "tuned", math.inf)
    assert contest.verdict(result.measurements) == result.verdict and contest.veto is None
    stricter = replace(result, contest=replace(contest, least_gain=1.5))
    assert stricter.reason is Reason.GAIN_TOO_SMALL and stricter.contest.least_gain == 1.5
