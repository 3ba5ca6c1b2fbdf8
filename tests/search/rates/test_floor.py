"""The search for the least rate on quadratic problems (the floor), and its early cutoff."""

import math
import shutil

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend

from certifier.algorithms import a_admm
from search.rates import floor
from search.settings.config import load_config
from tests.paths import FIXTURES

RELEASED = FIXTURES / "sweep-1"


def test_a_seed_gives_the_floors_of_a_released_sweep(tmp_path):
    journal = shutil.copy(RELEASED / "out/optuna.log", tmp_path)
    storage = optuna.storages.JournalStorage(JournalFileBackend(journal))
    stored = {study.study_name: study.user_attrs["floor"] for study in storage.get_all_studies()}
    problems = load_config(str(RELEASED / "sweep.toml"), families=["or-a-admm", "free"]).problems()
    assert len(problems) == len(stored) == 6
    for problem in problems:
        found = floor.find_floor(problem)
        assert found.rate == pytest.approx(stored[problem.key]["rate"], abs=1e-10)
        assert found.position == pytest.approx(stored[problem.key]["position"], abs=1e-8)


@pytest.mark.parametrize("problem_class", ["standard", "split", "both"])
@pytest.mark.parametrize("alpha", [1.45, 3, (0.5, 3)])
def test_stopping_early_on_a_loser_changes_no_floor(problem_class, alpha, monkeypatch):
    search = {"kappa_range": (1, 1e6), "points": 3}
    problems = load_config(search=search, alpha=alpha, problem_class=problem_class).problems()
    quick = [floor.find_floor(problem, seed=5) for problem in problems]

    def whole_bound(problem):
        return lambda parameters, _: floor.lower_bound_for(problem, parameters)

    monkeypatch.setattr(floor, "_bound_with_cutoff", whole_bound)
    assert quick == [floor.find_floor(problem, seed=5) for problem in problems]


def test_a_rate_is_cut_short_only_above_what_is_enough():
    random = np.random.default_rng(0)
    for nu1, nu2, alpha, share in random.uniform([0, 0, 0, 0.9], [0.5, 1, 2, 1.1], (500, 4)):
        whole = a_admm.witness(100, nu1, nu2, alpha).rate
        enough = share * whole
        rate = a_admm.witness_rate([1, 100, 0, math.inf], enough, nu1, nu2, alpha)
        assert rate == whole or enough < rate < whole
