"""Choosing the answer among trials, by running them in real OSQP."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from search.cluster.in_process import InProcessPool
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.optimize.penalties import FEATURES
from search.tuning.qp.optimize.row_features import analyse_rows
from search.tuning.qp.optimize.selection import Selector, ranked_candidates
from search.tuning.qp.optimize.training_set import TrainingSet
from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.accuracy import ErrorTarget
from search.tuning.qp.reference.residuals import target_error
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.evaluation import Status
from search.tuning.qp.settings import Kind, Termination
from search.tuning.stage import TrialRecord
from tests.search.tuning.qp import controller, plain
from tests.search.tuning.qp.running import family_of

LIMIT = 4000


def trial(level, claimed_cost=1.0):
    point = dict.fromkeys(FEATURES, 0.0) | {"level": level, "equality": 3, "alpha": 1.6}
    point["sigma"] = -5
    return TrialRecord("scan", 0, point, {}, "completed", {"mean": claimed_cost}, claimed_cost)


def selector_for(instances, options=None):
    family = family_of(instances, options)
    tolerance = family.options.tolerance
    training = TrainingSet(family, 0, InProcessPool(), ErrorTarget.of(tolerance))
    penalties = analyse_rows(training.for_row_features, family.scales)
    start = Termination.for_family(tolerance, family.scales)
    return Selector(training, penalties, start, Backend.MODULE)


@pytest.fixture
def selector(instances):
    return selector_for(instances)


def mean_count(selector, level):
    """In plain OSQP, without the product's runner."""
    osqp = selector.space.setting(trial(level).point)
    test = {"eps_abs": 1e-6, "eps_rel": 1e-6, "check_termination": 1}
    solves = (
        plain.solve(qp, osqp.settings, osqp.row_scale, **test) for qp in selector.family.instances
    )
    return np.mean([info.iter for _, _, info in solves])


def test_the_fastest_trial_wins_whatever_its_study_claimed(selector):
    fast, slow, slower = sorted([-2, 0, 2], key=lambda level: mean_count(selector, level))
    assert mean_count(selector, slow) > 2 * mean_count(selector, fast)
    best = selector.consider([trial(slower, 1), trial(slow, 2), trial(fast, 300)], LIMIT)
    assert best.point["level"] == fast
    assert {run.status for run in best.runs.values()} == {Status.SOLVED}


def test_a_later_study_replaces_the_best_only_by_beating_it(selector):
    first = selector.consider([trial(2)], LIMIT)
    second = selector.consider([trial(0)], LIMIT)
    assert second.point["level"] == 0 and selector.score(second) < selector.score(first)
    assert selector.consider([trial(2), trial(-3)], LIMIT) is second


def test_no_held_out_instance_has_a_say(selector):
    best = selector.consider([trial(0)], LIMIT)
    assert set(best.runs) == set(selector.family.tuned_on)
    scored = {id(sample.qp) for sample in selector.training.samples}
    held_out = {id(selector.family.instances[k]) for k in selector.family.held_out}
    assert held_out and not scored & held_out


def test_the_answer_has_the_users_limit_and_not_that_of_the_comparison(selector):
    assert "max_iter" not in selector.consider([trial(0)], 300).config.osqp.settings


def test_a_run_that_was_cut_off_costs_more_than_one_that_finished_then(selector):
    best = selector.consider([trial(0)], LIMIT)
    position = next(iter(best.runs))

    def score_with(status):
        run = replace(best.runs[position], status=status)
        return selector.score(replace(best, runs=best.runs | {position: run}))

    assert score_with(Status.UNFINISHED) > score_with(Status.SOLVED) == score_with(Status.WRONG)


def test_a_winner_that_stops_too_early_gets_a_tighter_test_which_later_studies_use():
    options = QpOptions(tolerance=1e-2)
    steps = as_instances([*map(controller.at, np.random.default_rng(0).uniform(-2, 2, (9, 2)))])
    selector = selector_for(steps, options)
    best = selector.consider([trial(1)], LIMIT)
    assert selector.termination == best.config.termination
    assert best.config.termination.tolerance < options.tolerance
    assert max(run.error for run in best.runs.values()) <= target_error(options.tolerance)


def test_the_hardest_step_of_a_log_joins_the_training_set():
    selector = selector_for(as_instances(controller.log(120, 3)), QpOptions(start="warm"))
    best = selector.find_hard_steps(selector.consider([trial(1)], LIMIT), LIMIT)
    hardest = max(best.runs, key=lambda position: best.runs[position].iterations_run)
    scored = [sample.qp for sample in selector.training.samples]
    assert hardest in selector.training.hard_steps
    assert selector.family.instances[hardest] in scored


@pytest.mark.parametrize(
    ("slowdown", "adapts", "winner"),
    [
        (1.03, False, Kind.PLAIN),
        (1.1, False, Kind.ROW_SCALE),
        (0.9, True, Kind.ROW_SCALE),  # generated code for these fixed matrices would not adapt
        (0.7, True, Kind.PLAIN),
    ],
)
def test_a_near_tie_goes_to_plain_settings_with_a_fixed_penalty(selector, slowdown, adapts, winner):
    scaled = selector.consider([trial(0)], LIMIT)
    selector.training.ceiling = np.inf
    runs = {
        k: replace(r, iterations_run=slowdown * r.iterations_run) for k, r in scaled.runs.items()
    }
    osqp = scaled.config.osqp.changed(adaptive_rho=adapts)
    other = copy.copy(selector)
    other.best = replace(
        scaled, runs=runs, config=replace(scaled.config, osqp=osqp, kind=Kind.PLAIN)
    )
    assert ranked_candidates([selector, other])[0].config.kind is winner
