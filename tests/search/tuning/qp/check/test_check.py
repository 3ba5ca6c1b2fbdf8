"""`check` on new instances: its conclusion, its caveats and its bound."""

import math

import numpy as np
import pytest

from admm_tune import check, tune_qp
from certifier import InputError
from search.tuning.qp.check.findings import CheckCaveat, Conclusion
from search.tuning.qp.findings import Caveat
from tests.search.tuning.qp import controller


def test_a_check_ends_in_a_conclusion_and_prints_no_void_bound(tuning, instances):
    found = check(tuning, instances, independent=True, settings="tuned")
    assert found.conclusion is Conclusion.HOLD_UP
    assert found.caveats == [CheckCaveat.SAME_AS_TUNED_ON] and "confidence" not in str(found)


def test_a_check_of_a_capped_tuning_is_about_errors(instances):
    capped = tune_qp(instances, cap=8, trials=12, workers=0)
    told = str(check(capped, instances, settings="tuned"))
    assert "Error after 8 iterations" in told and "worst error" in told
    assert "unsolved" not in told and Caveat.CAPPED in capped.caveats


def test_a_function_draws_the_instances_and_the_check_bounds_others():
    def draw(random):
        return controller.at(random.uniform(-2, 2, 2))

    tuning = tune_qp(draw, draws=30, trials=30, workers=0)
    found = check(tuning, draw, draws=59, workers=0)
    assert found.bound == {
        "iterations": max(found.iterations),
        "share": pytest.approx(0.05 ** (1 / 59)),
        "confidence": 0.95,
    }
    assert f"With 95% confidence, 95.0% of such instances need at most {found.worst}" in str(found)

    def with_a_fault(random):
        return draw(random) | (
            {"l": np.full(12, 9), "u": np.full(12, 9)} if random.random() < 0.1 else {}
        )

    counted, skipped = (
        check(tuning, with_a_fault, draws=40, workers=0, skip_infeasible=skip)
        for skip in (False, True)
    )
    share, failures = counted.bound["share"], counted.iterations.count(None)
    assert counted.unsolved == failures == len(skipped.no_solution) > skipped.unsolved == 0
    chance = sum(
        math.comb(40, k) * (1 - share) ** k * share ** (40 - k) for k in range(failures + 1)
    )
    assert chance == pytest.approx(0.05)
    with pytest.raises(InputError, match="but the settings are for 6 and 12"):
        check(tuning, {"P": np.eye(2), "q": [1, 1], "lb": [0, 0]})


def test_draws_on_the_workers_are_the_same(tuning, instances, shared_ray):
    first = instances[0]

    def draw(random):
        return first.P, first.q + 0.1 * random.normal(size=len(first.q)), first.A, first.l, first.u

    here, there = (check(tuning, draw, draws=210, workers=workers) for workers in (0, 2))
    assert here.iterations == there.iterations and len({*here.iterations}) > 1
