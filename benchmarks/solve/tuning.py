"""Chooses the constants of `solve` with `tune_solver`, on Optuna, Ray and MLflow."""

from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

from admm_solver import Constants
from admm_tune import tune_solver
from benchmarks.solve.counting import CAP, RIVALS, count, run_solve, with_cost_scaled
from benchmarks.solve.problem import Problem

RANGES = {
    "relaxation": (1.2, 2.0),
    "regularisation": (1e-10, 1e-3, "log"),
    "rejection_factor": (1.2, 6.0, "log"),
    "period": (1, 5, "int"),
    "period_growth": (1.0, 3.0, "log"),
    "damping": (0.3, 1.0),
    "size_weight": (0.0, 0.4),
    "late_size_weight": (0.5, 0.7),
    "late_iteration": (30.0, 120.0, "log"),
    "least_factor": (1.1, 3.0, "log"),
    "largest_factor": (4.0, 100.0, "log"),
}
# The plainest choice: no damping, next to no regularisation, and a period that never grows.
UNTUNED = {
    "relaxation": 1.8,
    "regularisation": 1e-10,
    "rejection_factor": 2.0,
    "period": 3,
    "period_growth": 1.0,
    "damping": 1.0,
    "size_weight": 0.0,
    "late_size_weight": 0.5,
    "late_iteration": 60.0,
    "least_factor": 2.0,
    "largest_factor": 10.0,
}
COST_SCALES = (1, 1 / 20, 20)  # so that the constants do not rely on a good first step
CALLS_PER_STEP_CHANGE = 0.5  # what a change is charged, since it may cost a factorisation


@dataclass(frozen=True)
class Case:
    problem: Problem
    cost_scale: float
    best_rival: int  # its calls, on the problem as it is


def cost(case: Case, **constants: float) -> float:
    """A ratio to the best rival. Its mean weighs a bad failure more than a geometric mean does."""
    method = partial(run_solve, constants=Constants(**constants))
    problem = with_cost_scaled(case.problem, case.cost_scale)
    found = count(method, problem, cap=min(10 * case.best_rival, CAP))
    return (found.calls + CALLS_PER_STEP_CHANGE * found.step_changes) / case.best_rival


def _cases(problems: list[Problem]) -> list[Case]:
    cases = []
    for problem in problems:
        best_rival = min(count(rival, problem).calls for rival in RIVALS.values())
        cases += [Case(problem, scale, best_rival) for scale in COST_SCALES]
    return cases


def tune_constants(
    tuned_on: list[Problem], held_out: list[Problem], trials: int, out: Path | None
) -> Constants:
    """The best constants on `tuned_on`, to two digits. `held_out` has no say in them."""
    tuning = tune_solver(
        cost,
        _cases(tuned_on),
        RANGES,
        baseline=UNTUNED,
        held_out=_cases(held_out),
        trials=trials,
        out=out,
    )
    print(tuning, end="\n\n")
    best = tuning.tuned.parameters
    rounded = {field.name: float(f"{best[field.name]:.2g}") for field in fields(Constants)}
    return Constants(**rounded | {"period": best["period"]})
