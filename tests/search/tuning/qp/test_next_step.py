"""What a tuning advises when its settings are not recommended: the likeliest cause first."""

from dataclasses import replace

import pytest

from search.tuning import Measurement
from search.tuning.acceptance import UnsolvedCount
from search.tuning.qp.findings import IN_C, NextStep
from tests.commands import unwrapped


def lost(
    tuning, counts=(900, 900, 900), unsolved=(0, 0), is_thin=False, usual=None, in_c=900, **options
):
    """The tuning as if it had ended with these tuned counts, and under these options."""
    tuned = tuning.measurements["tuned"]
    tuned = Measurement.of(tuned.parameters, counts, further={**tuned.further, IN_C: in_c})
    failures = [UnsolvedCount(count, 9) for count in unsolved]
    enough = replace(tuning.coverage, instances=99, instances_at_a_bound=99)
    return replace(
        tuning,
        measurements={**tuning.measurements, "tuned": tuned},
        rule=replace(tuning.rule, unsolved=dict(zip(("tuned", "defaults"), failures, strict=True))),
        coverage=tuning.coverage if is_thin else enough,
        options=replace(tuning.options, **options),
        usual_trials=usual,
    )


@pytest.mark.parametrize(
    ("case", "step", "needs_new_folder"),
    [
        ({"usual": 610}, NextStep.MORE_TRIALS, False),
        ({"usual": 610, "unsolved": (1, 0), "precision": "single"}, NextStep.MORE_TRIALS, False),
        ({"usual": 610, "unsolved": (9, 9), "max_iterations": 10}, NextStep.MORE_ITERATIONS, True),
        ({"usual": 610, "unsolved": (9, 9), "precision": "single"}, NextStep.USE_DOUBLE, True),
        ({"unsolved": (2, 2)}, NextStep.LOOSEN_TOLERANCE, True),
        ({"unsolved": (2, 2), "tolerance": 0.1}, NextStep.MORE_ITERATIONS, True),
        ({"unsolved": (2, 2), "precision": "single"}, NextStep.USE_DOUBLE, True),
        ({"unsolved": (2, 2), "max_error": 1e-9}, NextStep.ACCEPT_MORE_ERROR, True),
        ({"unsolved": (1, 0)}, NextStep.MORE_INSTANCES, True),
        ({"is_thin": True}, NextStep.MORE_INSTANCES, True),
        ({"counts": (1, 1, 99), "in_c": 1}, NextStep.TUNE_FOR_WORST, True),
        ({"in_c": 1}, NextStep.USE_TUNED_IN_C, False),
        ({"counts": (1, 1, 99), "objective": "worst"}, NextStep.STOP, False),
        ({}, NextStep.STOP, False),
    ],
)
def test_the_next_step(tuning, case, step, needs_new_folder):
    result = lost(tuning, **case)
    result = replace(result, rule=replace(result.rule, objective=result.options.objective))
    assert result.next_step is step
    assert ("a new --out folder" in unwrapped(result)) is needs_new_folder


def test_only_a_short_search_is_blamed_on_its_trials(tuning):
    assert tuning.usual_trials == 610 > 2 * len(tuning.tried)
    assert "so repeat with 610" in unwrapped(lost(tuning, usual=610))


@pytest.mark.parametrize(("unsolved", "fails_less"), [((2, 5), True), ((5, 2), False)])
def test_the_tuned_settings_are_offered_only_if_they_fail_less(tuning, unsolved, fails_less):
    assert ("fail less often" in lost(tuning, unsolved=unsolved).verdict) is fails_less


def test_a_worse_worst_case_on_the_training_instances_is_told(tuning):
    runs = list(tuning.runs["tuned"])
    position = tuning.split.tuned_on[0]
    runs[position] = replace(runs[position], iterations_run=3000)
    spiked = replace(tuning, runs={**tuning.runs, "tuned": runs})
    assert "gets worse, from" in spiked.verdict and "to 3,000" in spiked.verdict
    assert "gets worse" not in tuning.verdict
