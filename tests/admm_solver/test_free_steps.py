"""`solve` calls prox_f less often than its rivals, on families that it was not tuned on."""

from statistics import geometric_mean, mean, median

import pytest

from benchmarks.solve.counting import RIVALS, count, run_solve, with_cost_scaled
from benchmarks.solve.families import HELD_OUT, TUNED_ON

QUICK = ["elastic net", "graphical lasso", "group lasso", "complex LASSO", "portfolio"]


@pytest.fixture(scope="module")
def counts():
    problems = [problem for family in QUICK for problem in HELD_OUT[family]()]
    return {problem: count(run_solve, problem) for problem in problems}


def test_no_family_is_on_both_sides():
    assert not set(HELD_OUT.values()) & set(TUNED_ON.values())


@pytest.mark.parametrize("rival", RIVALS)
def test_it_needs_fewer_calls_than_each_rival(counts, rival):
    shares = [ours.calls / count(RIVALS[rival], problem).calls for problem, ours in counts.items()]
    assert geometric_mean(shares) <= 0.7 and max(shares) <= 3


def test_it_seldom_changes_the_step(counts):
    assert mean(ours.step_changes for ours in counts.values()) <= 10


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_scale_of_the_cost_matters_little(counts, scale):
    scaled = {problem: count(run_solve, with_cost_scaled(problem, scale)) for problem in counts}
    assert all(each.has_arrived for each in scaled.values())
    assert median(scaled[problem].calls - ours.calls for problem, ours in counts.items()) <= 40
