"""The two-objective Optuna study: TPE spreads over the front, and local steps refine it."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from certifier import get_algorithm, preset
from lasso_bench import Factorization, Instance, Parameters
from search.cluster.pool import Pool
from search.rates.floor import bound_at
from search.space import Family, Problem, Range
from search.studies.journal import Journal
from search.studies.samplers import distributions, optuna_sampler
from search.tuning.trial import Score, score

_BATCH = 8
_DIGITS = 7  # candidates are rounded in the user's units, so what is printed is what was proven


@dataclass(frozen=True)
class Tried:
    number: int
    parameters: Parameters
    score: Score
    finished_at: float

    @property
    def objectives(self) -> tuple[float, float]:
        effort, rho = self.score.effort, self.score.rho
        return math.inf if effort is None else effort, math.inf if rho is None else rho

    def meets(self, max_rho: float | None) -> bool:
        rho = self.objectives[1]
        return rho < 1 and (max_rho is None or rho <= max_rho)


def fastest(trials: Sequence[Tried], max_rho: float | None) -> Tried | None:
    """Among those with a good enough certificate: the fewest iterations, then the best rate."""
    safe = [trial for trial in trials if trial.meets(max_rho)]
    return next(iter(front(safe)), None) or min(safe, key=lambda t: t.objectives, default=None)


def front(trials: Sequence[Tried]) -> list[Tried]:
    """The converging trials that no other beats in both iterations and rate, fastest first."""
    kept: list[Tried] = []
    measured = [trial for trial in trials if trial.meets(None) and trial.score.iterations]
    for trial in sorted(measured, key=lambda t: (t.score.iterations, t.score.rho)):
        if not kept or trial.objectives[1] < kept[-1].objectives[1]:
            kept.append(trial)
    return kept


def in_users_units(values: Mapping[str, float], factors: Factorization) -> Parameters:
    scaled = values["nu1"] / factors.m, values["nu2"], values["alpha"]
    return Parameters(*(float(f"{value:.{_DIGITS}g}") for value in scaled))


class TuningStudy:
    def __init__(
        self, instance: Instance, journal: Journal, max_rho: float | None, seed: int
    ) -> None:
        self.instance, self.journal, self.max_rho, self.seed = instance, journal, max_rho, seed
        kappa = instance.factors.kappa
        steps = Range(min(1 / (32 * kappa**0.5), 0.25 / kappa), max(32 / kappa**0.5, 4), log=True)
        ranges = {"nu1": steps, "nu2": Range(0, 0.99999), "alpha": Range(0.5, 2.5)}
        self.problem = Problem(Family("tune", "a-admm", ranges), kappa)
        self._study = optuna.create_study(
            storage=journal.storage,
            study_name="tune",
            directions=["minimize", "minimize"],
            load_if_exists=True,
        )
        stored = self._study.get_trials(deepcopy=False)
        self.trials = [self._tried(trial) for trial in stored if trial.state.is_finished()]

    def run(
        self, wanted: int, cap: int, pool: Pool, on_trials: Callable[[Sequence[Tried]], None]
    ) -> None:
        """A batch reaches the journal whole, after its results: an interrupted one is redone."""
        shared = pool.share(self.instance)
        for unfinished in self._study.get_trials(states=[TrialState.RUNNING]):  # a torn write
            self._study.tell(unfinished.number, state=TrialState.FAIL)
            self.trials.append(self._tried(unfinished))
        on_trials(self.trials)
        while len(self.trials) < wanted:
            asked = self._ask(min(_BATCH, wanted - len(self.trials)))
            tasks = [(shared, in_users_units(t.params, self.instance.factors), cap) for t in asked]
            told = [*map(self._tell, asked, pool.map(score, tasks))]
            self.journal.commit()
            self.trials += told
            on_trials(told)

    def _ask(self, count: int) -> list[optuna.Trial]:
        rng = np.random.default_rng([self.seed, len(self.trials)])
        self._study.sampler = optuna_sampler("tpe", int(rng.integers(2**31)))
        for values in self._planned(rng)[:count]:
            self._study.enqueue_trial(values)
        return [self._study.ask(dict(distributions(self.problem))) for _ in range(count)]

    def _planned(self, rng: np.random.Generator) -> list[dict[str, float]]:
        """The start of a batch; TPE fills the rest."""
        if not self.trials:
            # With the presets among the trials, the answer is never slower than a safe one.
            names = sorted(get_algorithm("a-admm").presets, key=lambda n: n != "peaceman-rachford")
            return [preset(name, self.problem.kappa) for name in names]
        safe = [trial for trial in self.trials if trial.meets(self.max_rho)] or self.trials
        best, edge = min(safe, key=lambda trial: trial.objectives), front(self.trials) or safe
        steps = [self._near(best, self.max_rho or 1, rng) for _ in range(4)]
        return [*steps, self._near(edge[rng.integers(len(edge))], 1, rng)]

    def _near(self, centre: Tried, limit: float, rng: np.random.Generator) -> dict[str, float]:
        """A random step, of any length, that the lower bound does not rule out."""
        values = {**centre.parameters._asdict()}
        values["nu1"] *= self.instance.factors.m
        start = np.array(self.problem.position_of(values))
        for _ in range(100):
            spread = 10 ** rng.uniform(-2.5, -0.7) * np.array([0.5, 1, 1])
            position = (start + spread * rng.standard_normal(3)).clip(0, 1)
            if bound_at(self.problem, position) < limit:
                break
        return self.problem.parameters_at(position.tolist())

    def _tell(self, trial: optuna.Trial, result: Score) -> Tried:
        parameters = in_users_units(trial.params, self.instance.factors)
        tried = Tried(trial.number, parameters, result, time.time())
        trial.set_user_attr("score", vars(result))
        trial.set_user_attr("finished_at", tried.finished_at)
        rate = result.rho or result.lower_bound or 1.0
        trial.set_constraint("rho", rate - (self.max_rho or 1))
        self._study.tell(trial, [min(value, 1e9) for value in (tried.objectives[0], rate)])
        return tried

    def _tried(self, trial: FrozenTrial) -> Tried:
        stored = trial.user_attrs if trial.state == TrialState.COMPLETE else {}
        values = {**self.problem.parameters_at([0, 0, 0]), **trial.params}
        parameters = in_users_units(values, self.instance.factors)
        result = Score(**stored.get("score", {"status": "failed"}))
        return Tried(trial.number, parameters, result, stored.get("finished_at", time.time()))
