"""The answer beside OSQP's defaults, in real OSQP: exact counts, and the time that they take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from search.cluster.pool import Pool, Shared
from search.tuning.measurement import TIME, TUNED, Measurement, mean
from search.tuning.qp.goal import Goal
from search.tuning.qp.program import Array, Qp
from search.tuning.qp.solver import Setting, Solver, State, count

DEFAULTS, FIXED = "defaults", "defaults without adaptation"
OWN_STOP = "own stop"
_TIMINGS, _TIMING_SECONDS = 5, 0.02  # the least time of so many solves, or of as many as fit
_TASKS = 16


@dataclass(frozen=True)
class TimedRun:
    """One method on one instance. A count is None if the limit came first."""

    iterations: int | None
    seconds: float  # of those iterations, with new factorisations but without the set-up
    stops_after: int | None  # by OSQP's own test, with the method's settings
    residuals: Array


def methods(
    tuned: Setting, goal: Goal, usual: float, instances: Sequence[Qp]
) -> dict[str, Setting]:
    """The three settings, each with a stopping test that is no looser than the count's.

    OSQP tests the scaled rows. Its dual residual is the user's, and its primal residual is at least
    the user's times the least scale, while its norm of Ax is at most the user's times the largest.
    """
    least, largest = tuned.row_scale.min(), tuned.row_scale.max()
    tolerance = 0.9 * goal.tolerance  # OSQP's norm is of z too, which may be a tenth beyond Ax
    limit = {} if goal.max_iterations == Goal.max_iterations else {"max_iter": goal.max_iterations}
    stopping = {
        "eps_abs": _rounded_down(tolerance * min(1, least)),
        "eps_rel": _rounded_down(tolerance * least / largest),
        "check_dualgap": False,
        "check_termination": min(25, max(1, round(math.sqrt(usual)))),  # a test costs an iteration
    }
    if any(((qp.A.getnnz(axis=1) == 0) & ((qp.l > 0) | (qp.u < 0))).any() for qp in instances):
        # A zero row with the bound −1e-17 passes for a proof of infeasibility at any other value.
        stopping["eps_prim_inf"] = math.ulp(0.0)
    own = {"eps_abs": goal.tolerance, "eps_rel": goal.tolerance, **limit}
    defaults = Setting(own, np.ones_like(tuned.row_scale))
    return {
        TUNED: tuned.changed(**stopping, **limit),
        DEFAULTS: defaults,
        FIXED: defaults.changed(adaptive_rho=False),
    }


def _rounded_down(value: float) -> float:
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{math.floor(value / 10.0**exponent)}e{exponent}")


def measure(
    instances: Sequence[Qp], settings: Mapping[str, Setting], goal: Goal, pool: Pool
) -> dict[str, list[TimedRun]]:
    """Each method on each instance. With warm starts, it runs along the whole sequence."""
    size = len(instances) if goal.start == "warm" else math.ceil(len(instances) / _TASKS)
    parts = [slice(start, start + size) for start in range(0, len(instances), size)]
    tasks = [(name, part) for part in parts for name in settings]
    results = pool.map(partial(_measure_part, pool.share((instances, settings)), goal), tasks)
    measured: dict[str, list[TimedRun]] = {name: [] for name in settings}
    for (name, _), result in zip(tasks, results, strict=True):
        measured[name] += result
    return measured


def _measure_part(
    shared: Shared[tuple[Sequence[Qp], Mapping[str, Setting]]], goal: Goal, task: tuple[str, slice]
) -> list[TimedRun]:
    instances, settings = shared.get()
    return measure_sequence(instances[task[1]], settings[task[0]], goal)


def measure_sequence(instances: Sequence[Qp], setting: Setting, goal: Goal) -> list[TimedRun]:
    """A warm start is from the method's own last iterate, and keeps a ρ that has adapted."""
    measured, state = [], None
    for qp in instances:
        # Set up afresh: OSQP's own scaling depends on the q that it is set up with.
        solver, stopping = Solver(setting.untested(), qp), Solver(setting, qp)
        start = state or State(np.zeros_like(qp.q), np.zeros_like(qp.l), solver.rho)
        solver.start(*start)
        run = count(solver, goal.tolerance, goal.max_iterations)
        times: list[float] = []
        while len(times) < _TIMINGS and min(times, default=0) * len(times) < _TIMING_SECONDS:
            solver.start(*start)
            times.append(solver.advance(len(run.residuals))[2].solve_time)
        stopping.start(*start)
        info = stopping.solve()[2]
        stops_after = info.iter if info.status == "solved" else None
        measured.append(TimedRun(run.iterations, min(times), stops_after, run.residuals))
        state = run.end if goal.start == "warm" and np.isfinite(run.residuals[-1]) else None
    return measured


def summarised(setting: Setting, runs: Sequence[TimedRun], goal: Goal) -> Measurement:
    further = {
        TIME: 1e3 * mean([run.seconds for run in runs]),
        OWN_STOP: mean([run.stops_after or goal.max_iterations for run in runs]),
    }
    parameters = {**setting.settings, "row_scale": setting.row_scale.tolist()}
    return Measurement.of(parameters, [run.iterations for run in runs], further=further)
