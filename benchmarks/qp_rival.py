"""The search that a practitioner would write: TPE over OSQP's own settings, at a given error.

It uses Optuna, OSQP and Clarabel alone, and sets OSQP up afresh for each instance.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import optuna
import osqp
import scipy.sparse as sp

from benchmarks.qp_truth import is_definite, relative_error, true_solution
from search.tuning import Qp

TRIALS = 80
MAX_ITERATIONS = 4000
_TOLERANCES = 10.0 ** np.arange(-1, -11.1, -0.25)


class Solves(NamedTuple):
    """The counts of some settings, with unsolved instances at the limit, and their worst error."""

    counts: list[int]
    unsolved: int
    error: float


class Truth:
    """Instances with Clarabel's solutions."""

    def __init__(self, instances: Sequence[Qp]) -> None:
        self.instances = instances
        self.solutions = [true_solution(qp) for qp in instances]
        self.is_unique = is_definite(instances[0])

    def error(self, position: int, x: np.ndarray) -> float:
        return relative_error(self.instances[position], x, self.solutions[position], self.is_unique)

    def solve(self, settings: dict[str, Any], positions: Sequence[int]) -> Solves:
        counts, errors = [], []
        for position in positions:
            qp, solver = self.instances[position], osqp.OSQP()
            P = sp.triu(qp.P, format="csc")
            solver.setup(P, qp.q, qp.A.copy(), qp.l, qp.u, verbose=False, **settings)
            result = solver.solve(raise_error=False)
            if result.info.status == "solved":
                counts.append(result.info.iter)
                errors.append(self.error(position, result.x))
            else:
                counts.append(MAX_ITERATIONS)
        return Solves(counts, len(counts) - len(errors), max(errors, default=0.0))

    def loosest(
        self, settings: dict[str, Any], positions: Sequence[int], error: float, steps: int = 6
    ) -> tuple[dict[str, Any], Solves]:
        """Bisect for the loosest tolerance at which no answer is further off than `error`."""
        failing, passing, found = -1, len(_TOLERANCES), None
        for _ in range(steps):
            middle = min((failing + passing + 1) // 2, len(_TOLERANCES) - 1)
            tolerance = float(_TOLERANCES[middle])
            complete = {**settings, "eps_abs": tolerance, "eps_rel": tolerance}
            solves = self.solve(complete, positions)
            if solves.error <= error:
                passing, found = middle, (complete, solves)
            else:
                failing = middle
            if passing - failing == 1:
                break
        return found or (complete, Solves([MAX_ITERATIONS] * len(positions), len(positions), 0))


def search(
    truth: Truth, tuned_on: Sequence[int], held_out: Sequence[int], error: float, seed: int
) -> Solves:
    """Return the held-out counts of the best of 80 trials, at the loosest tolerance for `error`."""
    fastest = math.inf

    def mean_count(trial: optuna.Trial) -> float:
        nonlocal fastest
        settings = {
            "rho": trial.suggest_float("rho", 1e-4, 1e3, log=True),
            "alpha": trial.suggest_float("alpha", 1.0, 1.95),
            "scaling": trial.suggest_categorical("scaling", [0, 10]),
            "adaptive_rho": trial.suggest_categorical("adaptive_rho", [True, False]),
            "adaptive_rho_interval": trial.suggest_int("interval", 5, 100, step=5),
            "adaptive_rho_tolerance": trial.suggest_float("threshold", 1.5, 10, log=True),
            "check_termination": 5,
            "check_dualgap": False,
        }
        trial.set_user_attr("settings", settings)
        # Settings that cannot win are cut short.
        limit = int(min(MAX_ITERATIONS, len(tuned_on) * fastest))
        _, solves = truth.loosest({**settings, "max_iter": limit}, tuned_on, error)
        fastest = min(fastest, fmean(solves.counts))
        return math.log(fmean(solves.counts))

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(mean_count, n_trials=TRIALS)
    settings, _ = truth.loosest(
        study.best_trial.user_attrs["settings"], [*tuned_on, *held_out], error
    )
    return truth.solve(settings, held_out)
