"""Make OSQP's settings safe to hand out: they stop at right answers, and they do stop in float."""

from collections.abc import Callable, Sequence

from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.residuals import target_error
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.evaluation import Evaluator, Runs, Status, count_with_status
from search.tuning.qp.settings import SolverConfig, Termination

_TIGHTEST_TOLERANCE = {"double": 1e-12, "single": 2e-7}
_MAX_ROUNDS = 5
_MARGIN = 0.8  # the share of the target error at which a tightening aims
_MILDEST_TIGHTENING = 0.6
_STRONGEST_TIGHTENING = 0.02


def safe_termination(
    termination: Termination, rerun: Callable[[Termination], Runs], options: QpOptions
) -> tuple[Termination, Runs]:
    """Tighten a termination test until solvable instances end near their true solutions.

    `rerun` solves the instances with a given test. Return the final test and the runs with it.
    """
    target = target_error(options.tolerance)
    runs = rerun(termination)
    for _ in range(_MAX_ROUNDS):
        error = _largest_error_at_stop(runs)
        is_tightest = termination.tolerance <= _TIGHTEST_TOLERANCE[options.precision]
        if count_with_status(runs, Status.CALLED_INFEASIBLE):
            termination = termination.with_lower_infeasibility_tolerance()
        elif error > target and not is_tightest and not options.cap:
            factor = max(_MARGIN * target / error, _STRONGEST_TIGHTENING)
            termination = termination.tightened(min(_MILDEST_TIGHTENING, factor))
        else:
            break
        runs = rerun(termination)
    return termination, runs


def safe_defaults(evaluator: Evaluator, positions: Sequence[int]) -> SolverConfig:
    """Return OSQP's defaults at the user's tolerance, as the baseline of a tuning.

    Only if they give a wrong answer at one of these positions is their test made stricter.
    """
    options = evaluator.writer.options
    rows = len(evaluator.instances[0].l)
    with_reference = [position for position in positions if evaluator.references[position]]

    def rerun(termination: Termination) -> Runs:
        defaults = SolverConfig.defaults(rows, termination, options)
        return evaluator.run(defaults, Backend.MODULE, with_reference)

    termination = Termination(options.tolerance)
    runs = rerun(termination)
    if count_with_status(runs, Status.WRONG) or count_with_status(runs, Status.CALLED_INFEASIBLE):
        in_family_units = Termination.for_family(options.tolerance, evaluator.writer.scales)
        termination, _ = safe_termination(in_family_units, rerun, options)
    return SolverConfig.defaults(rows, termination, options)


def stalls_in_floats(config: SolverConfig, runs: Runs, evaluator: Evaluator) -> bool:
    """Return whether any instance in `runs` fails to finish in float C at half the tolerance.

    Halving the tolerance leaves a margin for new instances.
    """
    longest = max(run.iterations or 0 for run in runs.values())
    stricter = SolverConfig(
        config.osqp.changed(max_iter=3 * longest + 50), config.termination.tightened(0.5)
    )
    stricter_runs = evaluator.run(stricter, Backend.FLOAT_C, positions=runs.keys())
    return count_with_status(stricter_runs, Status.UNFINISHED) > 0


def _largest_error_at_stop(runs: Runs) -> float:
    """Return the largest true error among the runs that OSQP called solved."""
    stopped = (run for run in runs.values() if run.status in (Status.SOLVED, Status.WRONG))
    return max((run.error or 0 for run in stopped), default=0)
