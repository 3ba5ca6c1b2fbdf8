"""The rates that a study finds, which trials it prunes, and when it ends."""

import math

import numpy as np
import pytest

from benchmarks.in_process import sweep
from search.rates.objective import StopReason, TrialStatus
from search.settings.config import load_config
from search.space import regret
from tests.search.rates.small_sweeps import config, history, small

# The best rates known for a fixed α, from an independent prototype.
BEST_KNOWN = {
    "a-admm": {1: 0.29541, 2: 0.42375, 10: 0.65398, 100: 0.86549, 1000: 0.95424, 1e4: 0.98519},
    "or-a-admm": {1: 0.15268, 2: 0.30389, 10: 0.57431, 100: 0.83616, 1000: 0.94449, 1e4: 0.98206},
}


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_default_search_reaches_the_best_known_rates(tmp_path, seed):
    decades = config(kappa_range=[1, 1e4], points=5, seed=seed)
    studies = sweep(decades, tmp_path / "a") + sweep(
        config(kappa_range=[2, 2], seed=seed), tmp_path
    )
    for study in studies:
        name, kappa = study.problem.family.name, study.problem.kappa
        floor = (math.sqrt(kappa) - 1) / (math.sqrt(kappa) + 1)
        known = floor if name == "free" else BEST_KNOWN[name][kappa]
        assert floor <= study.best.outcome.rho
        assert regret(study.best.outcome.rho, known) <= (0.003 if kappa >= 2 else 0.02)
        if name == "free" and kappa > 1:
            expected = {"nu1": kappa**-0.5, "nu2": 0, "alpha": 2}
            assert study.best.parameters == pytest.approx(expected, abs=0.01)


def test_momentum_gradient_finds_triple_momentums_rate(tmp_path):
    for study in sweep(config("momentum-gradient", kappa_range=[10, 100], points=2), tmp_path):
        assert regret(study.best.outcome.rho, 1 - study.problem.kappa**-0.5) <= 0.02


def test_exploring_trials_are_certified_unless_they_diverge(tmp_path):
    for study in sweep(small("guided", trials=30, explore=16), tmp_path):
        exploring, later = ([r.outcome for r in study.records[part]] for part in np.s_[:17, 17:])
        for outcome in exploring:
            assert (outcome.rho is None) == (outcome.status == TrialStatus.DIVERGES)
            assert outcome.lower_bound > 1 or outcome.lower_bound <= outcome.rho
        assert TrialStatus.PRUNED in {outcome.status for outcome in later}


def test_losers_are_pruned_without_an_sdp(tmp_path):
    for study in sweep(small("guided", certify_exploring=False), tmp_path):
        pruned = [
            record.outcome
            for record in study.records
            if record.outcome.status == TrialStatus.PRUNED
        ]
        assert len(pruned) >= 5
        assert all(outcome.solves == 0 and outcome.rho is None for outcome in pruned)
        assert regret(min(o.lower_bound for o in pruned), study.best.outcome.rho) > -2e-4
        assert {"warm start", "RandomSampler"} <= {record.proposer for record in study.records}


def test_a_study_ends_at_its_floor_or_when_it_stalls_but_explores_first(tmp_path):
    settings = {"families": ["a-admm"], "kappa_range": [2, 100], "points": 2}
    loose, tight = sweep(config(**settings), tmp_path)
    assert (loose.ended, tight.ended) == (StopReason.STALLED, StopReason.FLOOR)
    assert len(tight.records) == 33 <= len(loose.records) < 80
    assert "CuttingPlaneSampler" in {record.proposer for record in loose.records}
    assert history(sweep(config(**settings), tmp_path)) == history([loose, tight])
    explicit = sweep(config(trials=70, **settings), tmp_path)
    assert [(len(study.records), study.ended) for study in explicit] == [
        (70, StopReason.TRIALS)
    ] * 2


@pytest.mark.parametrize(("kappa", "known"), [(100, 0.8285), (1000, 0.94)])
def test_the_split_class(tmp_path, kappa, known):
    search = {"kappa_range": [kappa, kappa]}
    (study,) = sweep(load_config(families=["free"], problem_class="split", search=search), tmp_path)
    assert study.best.outcome.lower_bound <= study.best.outcome.rho <= known


def test_statuses_are_stored_as_plain_strings(tmp_path):
    """`tune_solver` resumes by a hash that includes the types in any sweep its function uses."""
    for study in sweep(small("guided", certify_exploring=False), tmp_path):
        assert {type(record.outcome.status) for record in study.records} == {str}
