"""A search gives the same trials however it is scheduled, interrupted or extended."""

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend

from benchmarks.in_process import ShuffledPool, sweep
from certifier import InputError
from search.rates.objective import TrialStatus
from search.settings.config import SAMPLERS
from tests.search.rates.small_sweeps import config, history, small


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
    assert len(records) == 21 and TrialStatus.FAILED not in {
        record.outcome.status for record in records
    }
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
