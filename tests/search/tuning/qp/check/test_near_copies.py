"""Instances that are no new evidence, though they are no exact copies."""

from dataclasses import replace

import numpy as np

from search.tuning import check, tune_qp
from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.findings import Caveat


def changed(qp, change):
    return replace(qp, q=change(qp.q), l=change(qp.l), u=change(qp.u))


def jittered(qp, count):
    factors = 1 + 1e-5 * np.random.default_rng(0).normal(size=count)
    return [changed(qp, lambda vector, factor=factor: factor * vector) for factor in factors]


def test_instances_of_the_tuning_that_went_through_text_give_no_bound(tuning, instances):
    as_text = [changed(qp, lambda v: np.char.mod("%g", v).astype(float)) for qp in instances]
    found = check(tuning, as_text, independent=True)
    assert found.bound is None and CheckCaveat.MAY_BE_TUNED_ON in found.caveats


def test_one_instance_with_a_little_noise_gives_no_bound_and_thin_evidence(tuning, instances):
    other = changed(instances[0], lambda vector: 0.7 * vector)
    found = check(tuning, jittered(other, 30), independent=True)
    assert found.bound is None and CheckCaveat.ALL_EQUAL in found.caveats
    assert Caveat.THIN_EVIDENCE in tune_qp(jittered(other, 30), trials=4, workers=0).caveats


def test_a_check_of_the_tunings_own_instances_says_so_and_advises_no_repeat(tuning, instances):
    found = check(tuning, instances)
    assert found.caveats == [CheckCaveat.NOT_NEW]
    slow = [replace(run, iterations_run=3000) for run in found.runs["tuned"]]
    lost = replace(found, runs={**found.runs, "tuned": slow})
    assert str(lost).startswith("Choose by the table") and "Tune again" not in str(lost)


def test_new_draws_that_share_an_optimal_value_keep_their_bound():
    def draw(generator):  # most have the solution 0
        return {"P": np.eye(2), "q": [0, 0], "A": [[1, 2]], "l": [generator.normal(-0.5)], "u": [9]}

    tuning = tune_qp(draw, draws=40, trials=4, workers=0)
    assert check(tuning, draw, draws=60, workers=0).bound["share"] > 0.95
