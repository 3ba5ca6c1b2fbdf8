"""The loop that runs studies, tested on objectives of the tests' own."""

import math
import os
import time
from dataclasses import dataclass
from types import SimpleNamespace

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from benchmarks.in_process import ShuffledPool
from certifier import WorkError
from search.cluster.ray_pool import RayPool
from search.studies.journal import Journal
from search.studies.loop import run_studies
from search.studies.plan import StudyPlan
from search.studies.samplers import optuna_sampler
from tests.search.runs import optuna_trials

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


@pytest.fixture(scope="module")
def plans():
    """Return two plan classes. Defined in a function, they travel to the workers as code."""

    @dataclass(frozen=True, kw_only=True)
    class Bowl(StudyPlan):
        pause: float = 0.0
        deadly: int | None = None

        def space(self):
            return {
                "x": FloatDistribution(-1, 1),
                "n": IntDistribution(1, 9),
                "kind": CategoricalDistribution(["a", "b"]),
            }

        def warm_starts(self, study):
            return [{"x": 0.5, "n": 3, "kind": "a"}]

        def sampler(self, study, number, seed):
            return optuna_sampler("tpe", seed)

        def evaluate(self, trial):
            if trial.number == self.deadly:
                raise MemoryError("too large")
            if self.pause:
                trial.set_user_attr("span", [os.getpid(), time.time(), time.time() + self.pause])
                time.sleep(self.pause)
            x, n = trial.params["x"], trial.params["n"]
            return [x * x + n, abs(x - 1)][: self.objectives]

    class Broken(Bowl):
        def warm_starts(self, study):
            raise ImportError("no module named mine")

    return SimpleNamespace(Bowl=Bowl, Broken=Broken)


def history(plan, folder, pool):
    folder.mkdir(exist_ok=True)
    (study,) = run_studies([plan], Journal(folder / "optuna.log"), pool)
    stored = [trial for _, trial in sorted(optuna_trials(folder).items())]
    told = [[(t.params, t.values, t.state) for t in trials] for trials in (stored, study.trials)]
    assert told[0] == told[1]
    return told[0]


@pytest.mark.parametrize("objectives", [1, 2])
def test_the_number_of_workers_and_a_cut_batch_change_nothing(plans, tmp_path, objectives):
    def plan(trials):
        return plans.Bowl(name="bowl", trials=trials, batch=4, objectives=objectives)

    alone = history(plan(17), tmp_path / "a", ShuffledPool())
    assert len(alone) == 17 and alone[0][0] == {"x": 0.5, "n": 3, "kind": "a"}
    assert history(plan(17), tmp_path / "b", ShuffledPool(5, order_seed=3)) == alone
    assert history(plan(11), tmp_path / "c", ShuffledPool()) == alone[:11]
    assert history(plan(17), tmp_path / "c", ShuffledPool(3)) == alone


def test_one_slow_study_fills_the_workers(plans, tmp_path, shared_ray):
    def until_both_are_ready(_):
        import search.studies.worker  # noqa: F401  (it takes longer than the whole study)

        (tmp_path / f"worker-{os.getpid()}").touch()
        while len([*tmp_path.glob("worker-*")]) < 2:
            time.sleep(0.05)

    RayPool(timeout=12).map(until_both_are_ready, [0, 1])
    history(plans.Bowl(name="slow", trials=17, pause=0.1), tmp_path, RayPool())
    spans = [trial.user_attrs["span"] for trial in optuna_trials(tmp_path).values()]
    assert any(a[0] != b[0] and a[1] < b[1] < a[2] for a in spans for b in spans)


def test_only_the_trial_at_fault_is_given_up(plans, tmp_path, shared_ray):
    notices, plan = [], plans.Bowl(name="bowl", trials=7, batch=3, deadly=5)
    states = [state for *_, state in history(plan, tmp_path, RayPool(1, notify=notices.append))]
    assert states == [TrialState.COMPLETE] * 5 + [TrialState.FAIL, TrialState.COMPLETE]
    assert notices[-1] == "Trial 5 of bowl failed: MemoryError: too large"


def test_workers_that_can_do_nothing_end_the_search(plans, tmp_path, shared_ray):
    with pytest.raises(WorkError, match="cannot run trials: ImportError: no module named mine"):
        history(plans.Broken(name="bowl", trials=7), tmp_path, RayPool())


@pytest.mark.parametrize("trials", [5, 9])
def test_guesses_enqueued_on_the_journal_are_run(plans, tmp_path, trials):
    history(plans.Bowl(name="bowl", trials=5, batch=2), tmp_path, ShuffledPool())
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(tmp_path / "optuna.log")))
    study = optuna.load_study(study_name="bowl", storage=storage)
    study.enqueue_trial({"x": 0.0, "n": 1, "kind": "b"}, user_attrs={"why": "a hunch"})
    study.enqueue_trial({"x": 0.25})
    study.ask()  # as a killed program leaves it: running
    study.enqueue_trial({"n": 2})

    found = history(plans.Bowl(name="bowl", trials=trials, batch=2), tmp_path, ShuffledPool(2))
    assert len(found) == max(trials, 8)
    assert all(state == TrialState.COMPLETE and math.isfinite(v[0]) for _, v, state in found)
    assert found[5][:2] == ({"x": 0.0, "n": 1, "kind": "b"}, [1.0])
    assert (found[6][0]["x"], found[7][0]["n"]) == (0.25, 2)
    guess = optuna_trials(tmp_path)["bowl", 5]
    assert guess.user_attrs == {"why": "a hunch", "proposer": "enqueued"}
