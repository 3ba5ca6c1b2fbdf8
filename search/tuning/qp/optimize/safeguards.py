"""Make OSQP's settings safe to hand out: they stop at right answers, and they do stop in float."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.accuracy import ErrorTarget
from search.tuning.qp.reference.residuals import rounded_down
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.evaluation import Evaluator, Runs, Status, count_with_status
from search.tuning.qp.settings import SolverConfig, Termination

TIGHTEST_TOLERANCE = {"double": 1e-12, "single": 2e-7}
_MAX_ROUNDS = 8
_MARGIN = 0.8  # the share of the target error at which a tightening aims
_MILDEST_TIGHTENING = 0.6
_STRONGEST_TIGHTENING = 0.02
_LOOSENING = (1.5, 30)  # the range of its factor
_CLOSE_ENOUGH = 1.5  # the ratio between a tolerance that fails and the loosest that passes

Rerun = Callable[[Termination], Runs]


def safe_termination(
    termination: Termination, rerun: Rerun, target: ErrorTarget, options: QpOptions
) -> tuple[Termination, Runs]:
    """Change a termination test until solvable instances end within the target error.

    `rerun` solves the instances with a given test. If the target allows it, the test also becomes
    as loose as it can be. Return the final test and the runs with it.
    """
    termination, runs, failing = _tighten(termination, rerun, target, options)
    if target.may_loosen and _passes(runs, target):
        return _loosen(termination, runs, failing, rerun, target)
    return termination, runs


def tightened_termination(
    termination: Termination, rerun: Rerun, target: ErrorTarget, options: QpOptions
) -> tuple[Termination, Runs]:
    """Do as `safe_termination` does, but never loosen the test."""
    termination, runs, _ = _tighten(termination, rerun, target, options)
    return termination, runs


def _tighten(
    termination: Termination, rerun: Rerun, target: ErrorTarget, options: QpOptions
) -> tuple[Termination, Runs, float | None]:
    """Return the tightened test, its runs, and the last tolerance that was too loose, if any."""
    runs = rerun(termination)
    failing = None
    for _ in range(_MAX_ROUNDS):
        ratio = largest_error_ratio(runs, target)
        is_tightest = termination.tolerance <= TIGHTEST_TOLERANCE[options.precision]
        if count_with_status(runs, Status.CALLED_INFEASIBLE):
            termination = termination.with_lower_infeasibility_tolerance()
        elif ratio > 1 and not is_tightest and not options.cap:
            failing = termination.tolerance
            factor = np.clip(_MARGIN / ratio, _STRONGEST_TIGHTENING, _MILDEST_TIGHTENING)
            termination = termination.tightened(float(factor))
        else:
            break
        runs = rerun(termination)
    return termination, runs, failing


def _loosen(
    termination: Termination, runs: Runs, failing: float | None, rerun: Rerun, target: ErrorTarget
) -> tuple[Termination, Runs]:
    """Raise a tolerance that meets the target until one fails, and then bisect between the two."""
    loosest = target.loosest or termination.tolerance
    for _ in range(_MAX_ROUNDS):
        passing = termination.tolerance
        if failing is None and passing < 0.9 * loosest:
            room = 1 / max(largest_error_ratio(runs, target), 1e-9)
            tolerance = min(passing * float(np.clip(room, *_LOOSENING)), loosest)
        elif failing is not None and failing > _CLOSE_ENOUGH * passing:
            tolerance = math.sqrt(passing * failing)
        else:
            break
        looser = replace(termination, tolerance=rounded_down(tolerance))
        looser_runs = rerun(looser)
        if _passes(looser_runs, target):
            termination = looser
            runs = looser_runs
        else:
            failing = looser.tolerance
    return termination, runs


def _passes(runs: Runs, target: ErrorTarget) -> bool:
    is_accurate = largest_error_ratio(runs, target) <= 1
    return is_accurate and not count_with_status(runs, Status.CALLED_INFEASIBLE)


def largest_error_ratio(runs: Runs, target: ErrorTarget) -> float:
    """Return the largest error over its target, among the runs that OSQP called solved."""
    ratios = (target.ratio(run.error, run.distance) for run in runs.values() if run.has_stopped)
    return max(ratios, default=0)


def largest_error(runs: Runs) -> float | None:
    """Return the largest relative error among the runs that OSQP called solved, if any is known."""
    stopped = [run.error for run in runs.values() if run.has_stopped]
    return max((error for error in stopped if error is not None), default=None)


def safe_defaults(
    evaluator: Evaluator, positions: Sequence[int], backend: Backend
) -> tuple[SolverConfig, Runs]:
    """Return OSQP's defaults as the baseline of a tuning, and their runs at these positions.

    If the user gave a largest error, they get the loosest tolerance that meets it in `backend`.
    Otherwise they keep the user's tolerance, unless they give a wrong answer with it.
    """
    options = evaluator.writer.options
    rows = len(evaluator.instances[0].l)
    target = ErrorTarget.of(options.tolerance, options.max_error)
    if not target.may_loosen:
        backend = Backend.MODULE

    def rerun(termination: Termination) -> Runs:
        return evaluator.run(SolverConfig.defaults(rows, termination, options), backend, positions)

    if not target.may_loosen:
        termination = Termination(options.tolerance)
        runs = rerun(termination)
        if not any(run.status in (Status.WRONG, Status.CALLED_INFEASIBLE) for run in runs.values()):
            return SolverConfig.defaults(rows, termination, options), runs
    in_family_units = Termination.for_family(options.tolerance, evaluator.writer.scales)
    termination, runs = safe_termination(in_family_units, rerun, target, options)
    return SolverConfig.defaults(rows, termination, options), runs


def stalls_in_floats(config: SolverConfig, runs: Runs, evaluator: Evaluator) -> bool:
    """Return whether any instance in `runs` fails to finish in float C at half the tolerance.

    Halving the tolerance leaves a margin for new instances.
    """
    longest = max(run.iterations or 0 for run in runs.values())
    options = replace(evaluator.writer.options, max_iterations=min(3 * longest + 50, 1_000_000))
    stricter = config.with_termination(config.termination.tightened(0.5), options)
    stricter_runs = evaluator.run(stricter, Backend.FLOAT_C, positions=runs.keys())
    return count_with_status(stricter_runs, Status.UNFINISHED) > 0
