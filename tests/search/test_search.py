"""What the search finds, and that it always finds the same."""

import json
import math
from dataclasses import replace

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend

from benchmarks.in_process import ShuffledPool, sweep
from certifier import InputError, certify, verify
from search.cluster.in_process import InProcessPool
from search.settings.config import SAMPLERS, load_config
from search.space import regret
from search.sweep.best_points import write_results

# The best rates known for a fixed α, from an independent prototype.
BEST_KNOWN = {
    "a-admm": {1: 0.29541, 2: 0.42375, 10: 0.65398, 100: 0.86549, 1000: 0.95424, 1e4: 0.98519},
    "or-a-admm": {1: 0.15268, 2: 0.30389, 10: 0.57431, 100: 0.83616, 1000: 0.94449, 1e4: 0.98206},
}


def config(source="default", families=(), **search):
    return load_config(source, families=families, search=search)


def history(studies):
    return [[(r.parameters, r.outcome.status, r.outcome.rho) for r in s.records] for s in studies]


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


def small(sampler, trials=18, seed=0, **more):
    settings = {"kappa_range": [6, 60], "points": 2, "trials": trials, "seed": seed}
    return config(families=["or-a-admm"], sampler=sampler, **settings, **more)


class Interrupted(ShuffledPool):
    def __init__(self, answers):
        super().__init__(workers=8)
        self.answers = answers

    def collect(self):
        self.answers -= 1
        if self.answers < 0:
            raise KeyboardInterrupt
        return super().collect()


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_trials_depend_on_the_seed_alone(tmp_path, sampler):
    expected = history(sweep(small(sampler), tmp_path / "a"))
    assert [len(trials) for trials in expected] == [18, 18]
    assert history(sweep(small(sampler), tmp_path / "b", ShuffledPool(8, order_seed=1))) == expected
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            sweep(small(sampler), tmp_path / "c", Interrupted(answers=3))
    assert history(sweep(small(sampler), tmp_path / "c")) == expected
    assert history(sweep(small(sampler, seed=1), tmp_path / "d")) != expected


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_more_trials_extend_a_sweep_and_fewer_lose_nothing(tmp_path, sampler):
    first = history(sweep(small(sampler, trials=7), tmp_path))
    extended = history(sweep(small(sampler, trials=12), tmp_path))
    assert [trials[:7] for trials in extended] == first
    assert [len(trials) for trials in extended] == [12, 12]
    assert history(sweep(small(sampler, trials=3), tmp_path)) == extended


def test_exploring_trials_are_certified_unless_they_diverge(tmp_path):
    for study in sweep(small("guided", trials=30, explore=16), tmp_path):
        exploring, later = ([r.outcome for r in study.records[part]] for part in np.s_[:17, 17:])
        for outcome in exploring:
            assert (outcome.rho is None) == (outcome.status == "diverges")
            assert outcome.lower_bound > 1 or outcome.lower_bound <= outcome.rho
        assert "pruned" in {outcome.status for outcome in later}


def test_losers_are_pruned_without_an_sdp(tmp_path):
    for study in sweep(small("guided", certify_exploring=False), tmp_path):
        pruned = [record.outcome for record in study.records if record.outcome.status == "pruned"]
        assert len(pruned) >= 5
        assert all(outcome.solves == 0 and outcome.rho is None for outcome in pruned)
        assert regret(min(o.lower_bound for o in pruned), study.best.outcome.rho) > -2e-4
        assert {"warm start", "RandomSampler"} <= {record.proposer for record in study.records}


def test_a_study_ends_at_its_floor_or_when_it_stalls_but_explores_first(tmp_path):
    settings = {"families": ["a-admm"], "kappa_range": [2, 100], "points": 2}
    loose, tight = sweep(config(**settings), tmp_path)
    assert (loose.ended, tight.ended) == ("stalled", "floor")
    assert len(tight.records) == 33 <= len(loose.records) < 80
    assert "CuttingPlaneSampler" in {record.proposer for record in loose.records}
    assert history(sweep(config(**settings), tmp_path)) == history([loose, tight])
    explicit = sweep(config(trials=70, **settings), tmp_path)
    assert [(len(study.records), study.ended) for study in explicit] == [(70, "trials")] * 2


@pytest.mark.parametrize(("kappa", "known"), [(100, 0.8285), (1000, 0.94)])
def test_the_split_class(tmp_path, kappa, known):
    search = {"kappa_range": [kappa, kappa]}
    (study,) = sweep(load_config(families=["free"], problem_class="split", search=search), tmp_path)
    assert study.best.outcome.lower_bound <= study.best.outcome.rho <= known


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_any_enqueued_guess_is_run_and_the_sweep_goes_on(tmp_path, sampler):
    def search(trials):
        settings = config(families=["a-admm"], kappa_range=[9, 9], sampler=sampler, trials=trials)
        return sweep(settings, tmp_path)[0].records

    search(2)
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(tmp_path / "optuna.log")))
    study = optuna.load_study(study_name="a-admm kappa=9.0", storage=storage)
    for guess in ({"nu1": 500, "nu2": 0}, {"nu1": -1, "nu2": "much"}, {"nu2": 0.25, "alpha": 7}):
        study.enqueue_trial(guess)
    assert [record.proposer for record in search(2)[2:]] == ["enqueued"] * 3
    records = search(21)
    assert len(records) == 21 and "failed" not in {record.outcome.status for record in records}
    assert records[2].parameters == {"nu1": 500, "nu2": 0, "alpha": 1}
    assert (records[4].parameters["nu2"], records[4].parameters["alpha"]) == (0.25, 1)


def test_a_journal_cut_off_anywhere_resumes(tmp_path):
    settings = config(families=["free"], kappa_range=[50, 50], trials=9)
    sweep(settings, tmp_path)
    whole = (tmp_path / "optuna.log").read_bytes()
    for length in range(0, len(whole), len(whole) // 11):
        (tmp_path / "optuna.log").write_bytes(whole[:length])
        (study,) = sweep(settings, tmp_path)
        assert [record.number for record in study.records] == list(range(9))


def test_a_damaged_journal_is_named_and_kept(tmp_path):
    sweep(small("random", trials=2), tmp_path)
    lines = (tmp_path / "optuna.log").read_bytes().splitlines(keepends=True)
    damaged = b"".join([*lines[:4], b"\0\0garbage\n", *lines[4:]])
    (tmp_path / "optuna.log").write_bytes(damaged)
    with pytest.raises(InputError, match="line 5"):
        sweep(small("random"), tmp_path)
    assert (tmp_path / "optuna.log").read_bytes() == damaged


@pytest.mark.parametrize("forged", ["rho", "parameters", "junk"])
def test_a_best_points_stored_proof_is_used_only_if_it_holds(tmp_path, forged):
    settings = config(families=["free"], kappa_range=[9, 9], trials=1)
    (study,) = sweep(settings, tmp_path)
    stored, key = json.loads(study.best.outcome.certificate), settings.problems()[0].key
    other = json.loads(certify(9, 1, 0, 1).certificate.to_json())
    fields = {"rho": stored | {"rho": 0.1}, "parameters": other, "junk": []}[forged]
    record = replace(
        study.best, outcome=replace(study.best.outcome, certificate=json.dumps(fields))
    )
    (point,) = write_results({key: [record]}, settings, tmp_path, InProcessPool()).best
    assert point.rho == stored["rho"] == verify(tmp_path / point.certificate).rho
