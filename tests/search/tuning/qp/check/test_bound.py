"""The bound on the count: its confidence, and that text, attribute and JSON state the same."""

import json

import numpy as np
import pytest
import scipy.stats

from admm_tune import check, tune_qp
from search.tuning.qp.check.result import Check
from search.tuning.qp.runtime.evaluation import Run, Status
from tests.commands import run_in_process, unwrapped
from tests.search.tuning.qp import controller

MAX_ITER = 4000


def bound_of(counts):
    runs = [
        Run(Status.SOLVED if count <= MAX_ITER else Status.UNFINISHED, count, 0.0, None)
        for count in counts
    ]
    names = [""] * len(runs)
    return Check({"tuned": runs}, names, "", [], False, is_independent=True, warnings=[]).bound


@pytest.mark.parametrize("expected_unsolved", [0, 1, 2.5, 3, 6])
def test_the_bound_has_its_confidence(expected_unsolved):
    """The counts are uniform from 1 to `top`, so the true share within N iterations is N/top."""
    draws, samples = 50, 2500
    top = round(MAX_ITER / (1 - expected_unsolved / draws))
    counts = np.random.default_rng(0).integers(1, top + 1, (samples, draws))
    bounds = map(bound_of, counts.tolist())
    false_claims = sum(bound["iterations"] / top < bound["share"] for bound in bounds)
    assert false_claims <= scipy.stats.binom.ppf(0.999, samples, 0.05)


def test_after_an_unsolved_draw_the_bound_is_the_limit_of_the_tuning(tuned_on):
    tuning = tune_qp(tuned_on[:6], max_iterations=900, trials=4, workers=0)
    steps = controller.drawn(40, seed=1)
    steps[5] = controller.infeasible(steps[5])
    counted = check(tuning, steps, independent=True, settings="defaults")
    assert counted.unsolved == 1 and counted.worst < counted.bound["iterations"] == 900
    assert scipy.stats.binom.cdf(1, 40, 1 - counted.bound["share"]) == pytest.approx(0.05)
    assert "of such instances need at most 900 iterations from a cold start" in unwrapped(counted)

    skipped = check(tuning, steps, independent=True, settings="defaults", skip_infeasible=True)
    assert skipped.bound["iterations"] == skipped.worst
    assert skipped.bound["share"] == pytest.approx(0.05 ** (1 / 39))
    assert "92.6% of such instances with a solution need at most" in unwrapped(skipped)


@pytest.mark.parametrize(
    "steps",
    [
        controller.drawn(30, seed=0),
        controller.drawn(30, seed=0)[::-1],
        controller.drawn(30, seed=0)[11:14],
        controller.drawn(1, seed=1) * 80,
        [controller.at([k / 30, 0]) for k in range(40)],
        [*map(controller.infeasible, controller.drawn(3, seed=1))],
    ],
    ids=["tuned on", "reversed", "a part", "copies", "a log", "infeasible"],
)
def test_where_no_bound_holds_none_is_given(folder, steps, tmp_path):
    file = tmp_path / "steps.npz"
    np.savez(file, **controller.stacked(steps))
    found = check(folder, file, independent=True)
    assert found.bound is None and "bound" not in repr(found)
    text = run_in_process("search.check", folder, file, "--independent").stdout
    assert "no bound holds" in text and "confidence" not in text
    printed = run_in_process("search.check", folder, file, "--independent", "--json").stdout
    assert json.loads(printed)["bound"] is None
    assert json.loads(printed)["warnings"] == found.warnings


def test_a_cap_gives_no_bound_even_if_it_solves_everything(tuned_on):
    tuning = tune_qp(tuned_on[:6], cap=600, tolerance=1e-3, trials=4, workers=0)
    found = check(tuning, controller.draw, draws=20, workers=0, settings="defaults")
    assert any(found.iterations)
    assert found.bound is None and found.to_dict()["bound"] is None
    assert "no bound holds" in unwrapped(found) and "confidence" not in str(found)
