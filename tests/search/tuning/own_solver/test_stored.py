"""Which folders of `tune_solver` are resumed."""

import json
import shutil
from functools import partial, update_wrapper

import numpy as np

from search.tuning import ProblemClass
from tests.paths import FIXTURES
from tests.search.runs import optuna_trials
from tests.search.tuning.own_solver.examples import PLAIN, tune_solver


def test_a_folder_of_format_1_resumes(tmp_path):
    out = shutil.copytree(FIXTURES / "own-solver-1", tmp_path / "out")
    stored = json.loads((out / "tune.json").read_text())
    tuning = tune_solver(
        lambda instance, step: instance * (1 + abs(step - 0.2)),
        [1.0, np.array(2.0), 3],
        {"step": (0.01, 1, "log")},
        problem_class=ProblemClass(f=(1, 100), mapping=PLAIN),
        trials=4,
        version="1",
        out=out,
    )
    assert (tuning.parameters, tuning.cost) == (stored["parameters"], stored["cost"])
    assert len(optuna_trials(out)) == 4


def test_wrappers_that_differ_in_a_value_do_not_share_a_folder(tmp_path):
    def base(instance, step, target):
        return abs(step - target)

    def answer(target):
        run = update_wrapper(partial(base, target=target), base)
        return tune_solver(run, [0], {"step": [0.1, 0.9]}, trials=6, out=tmp_path / "{run}").answer

    assert (answer(0.1), answer(0.9)) == ({"step": 0.1}, {"step": 0.9})
