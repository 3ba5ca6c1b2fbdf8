"""Making a setting safe to hand out: its test gives right answers, and in floats it stops."""

from collections.abc import Callable, Sequence

from search.tuning.qp.options import QpOptions
from search.tuning.qp.reference.residuals import aimed_error
from search.tuning.qp.runtime.backends import FLOAT_C, MODULE, compiler
from search.tuning.qp.runtime.evaluation import Evaluator, Runs
from search.tuning.qp.settings import SolverConfig, Termination

_TIGHTEST = {"double": 1e-12, "single": 2e-7}
_ROUNDS = 5


def place_of(goal: QpOptions) -> str:
    """Where the settings are judged. Without a compiler, floats stay unconfirmed."""
    return FLOAT_C if goal.is_single and compiler() else MODULE


def safe_stop(
    stop: Termination, runs: Runs, rerun: Callable[[Termination], Runs], goal: QpOptions
) -> tuple[Termination, Runs]:
    """The test, tightened until these runs end near the true solutions, and the runs with it."""
    aim = aimed_error(goal.tolerance)
    for _ in range(_ROUNDS):
        stopped = (run for run in runs.values() if run.ending in ("solved", "wrong"))
        error = max((run.error or 0 for run in stopped), default=0)
        if any(run.ending == "called infeasible" for run in runs.values()):
            stop = stop.with_lower_infeasibility_tolerance()
        elif error > aim and stop.tolerance > _TIGHTEST[goal.precision] and not goal.cap:
            stop = stop.tightened(min(0.6, max(0.8 * aim / error, 0.02)))
        else:
            break
        runs = rerun(stop)
    return stop, runs


def safe_defaults(bench: Evaluator, place: str, positions: Sequence[int]) -> SolverConfig:
    """OSQP's defaults at the tolerance. Only if they err does their test get the family's units."""
    goal, rows = bench.exporter.goal, len(bench.instances[0].l)
    checked = [position for position in positions if bench.solved[position]]

    def rerun(stop: Termination) -> Runs:
        return bench.run(SolverConfig.defaults(rows, stop, goal), place, checked)

    stop = Termination(goal.tolerance)
    if any(run.ending in ("wrong", "called infeasible") for run in rerun(stop).values()):
        stop = Termination.for_family(goal.tolerance, bench.exporter.sizes)
        stop, _ = safe_stop(stop, rerun(stop), rerun, goal)
    return SolverConfig.defaults(rows, stop, goal)


def stalls_in_floats(delivery: SolverConfig, runs: Runs, bench: Evaluator) -> bool:
    """Whether any of these runs never ends at half the tolerance, a margin for new data."""
    longest = max(run.iterations or 0 for run in runs.values())
    limited = delivery.setting.changed(max_iter=3 * longest + 50)
    stricter = bench.run(SolverConfig(limited, delivery.stop.tightened(0.5)), FLOAT_C, runs)
    return any(run.ending == "unfinished" for run in stricter.values())
