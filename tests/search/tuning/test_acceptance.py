"""When tuned parameters are recommended over their baseline, and for what reason."""

import math
from dataclasses import replace

import pytest

from certifier.support.text import about
from search.tuning import Measurement, TuningResult
from search.tuning.acceptance import AcceptanceRule, Doubt, Reason, UnsolvedCount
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
    (with_unsolved(0, 3), [30, 30], [20, 20], Reason.SOLVES_MORE),
    (with_unsolved(0, 0), [30, 30], [20, 20], Reason.NO_GAIN),
    (with_unsolved(1, 0), [10, 10], [20, 20], Reason.LEAVES_UNSOLVED),
    (with_unsolved(1, 3), [10, 10], [20, 20], Reason.BOTH_LEAVE_UNSOLVED),
]


@pytest.mark.parametrize(("rule", "tuned", "baseline", "reason"), CASES)
def test_the_reason_decides_the_choice_and_the_sentence(rule, tuned, baseline, reason):
    measurements = measured(tuned, baseline)
    is_accepted = reason in (Reason.BEATS_BASELINE, Reason.SOLVES_MORE, Reason.NO_BASELINE)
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


PLAIN = AcceptanceRule()
STEADY = [10, 11, 12, 10, 11, 12]
DOUBLE = [21, 22, 23, 20, 23, 24]
DOUBTS = [
    (PLAIN, STEADY, DOUBLE, True, None),
    (PLAIN, STEADY, [5, 30, 9, 14, 8, 12], True, Doubt.WITHIN_SCATTER),
    (PLAIN, [10], [20], False, Doubt.TOO_FEW_UNITS),
    (replace(PLAIN, is_held_out=False), STEADY, DOUBLE, False, Doubt.NOTHING_HELD_OUT),
    (replace(PLAIN, groups=[4] * 6), STEADY, DOUBLE, False, Doubt.TOO_FEW_UNITS),
    (replace(PLAIN, groups=[0, 1, 2] * 2), STEADY, DOUBLE, True, None),
    (
        replace(PLAIN, groups=[0, 0, 0, 1, 1, 1]),
        STEADY,
        [20] * 3 + [12] * 3,
        True,
        Doubt.WITHIN_SCATTER,
    ),
    (replace(PLAIN, baseline_may_win=False), [10, 11], [11, 11], True, Doubt.WITHIN_SCATTER),
    (replace(PLAIN, objective="worst"), STEADY, DOUBLE, True, None),
    (replace(PLAIN, objective="worst"), [10] * 30, [1] * 29 + [11], True, Doubt.WITHIN_SCATTER),
    (STRICT, STEADY, [None] * 6, True, None),
    (PLAIN, STEADY, [None] * 6, False, None),
    (PLAIN, [10], [None], False, Doubt.TOO_FEW_UNITS),
    (PLAIN, [-20, -21, -22], [-10, -12, -11], False, None),
    (PLAIN, [-20, -21, -22], [-10, -30, -11], False, Doubt.WITHIN_SCATTER),
]


@pytest.mark.parametrize(("rule", "tuned", "baseline", "has_interval", "doubt"), DOUBTS)
def test_a_gain_in_doubt_changes_the_verdict_but_not_the_choice(
    rule, tuned, baseline, has_interval, doubt
):
    result = TuningResult(measurements=measured(tuned, baseline), rule=rule)
    assert result.reason is Reason.BEATS_BASELINE and result.choice == "tuned"
    assert rule.doubt(result.measurements) is doubt
    assert result.gain_may_be_noise == (doubt is not None) == ("noise" in result.verdict)
    assert result.gain_may_be_noise != result.verdict.startswith("Use")
    assert (result.gain_interval is not None) == has_interval
    assert all(about(end, unlike=1) in result.verdict for end in result.gain_interval or ())
    assert result.contest.verdict(result.measurements) == result.verdict


def test_a_worst_case_that_rises_is_said_to_get_worse():
    tuned, baseline = [*[10] * 19, 106], [*[30] * 19, 100]
    verdict = TuningResult(measurements=measured(tuned, baseline)).verdict
    assert "falls from 34 to 15" in verdict and "worst case gets worse, from 100 to 106" in verdict


def test_a_gain_that_is_not_claimed_is_not_in_doubt():
    lost = TuningResult(measurements=measured(DOUBLE, STEADY))
    low, high = lost.gain_interval
    assert low < 0.5 < high < 1 and about(high) in lost.verdict and not lost.gain_may_be_noise
    alone = TuningResult(measurements=measured([10], None))
    assert alone.gain_interval is None and not alone.gain_may_be_noise


def test_a_failed_run_counts_as_the_limit_in_the_interval():
    failed, at_limit = (measured(STEADY, [*DOUBLE[:5], last]) for last in (None, STRICT.limit))
    assert STRICT.gain_interval(failed) == STRICT.gain_interval(at_limit)
