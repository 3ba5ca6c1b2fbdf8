"""tune_qp(): what the user hands over, checked."""

from collections.abc import Iterable
from os import PathLike
from typing import Any

from certifier import InputError
from search.settings.machines import Machines
from search.tuning.driver import Options, explains_options
from search.tuning.qp.cvxpy_input import from_cvxpy
from search.tuning.qp.family import as_instances, gather
from search.tuning.qp.goal import Goal
from search.tuning.qp.result import QpTuning
from search.tuning.qp.tuner import QpTuner

DEFAULT_TRIALS = 500


@explains_options
def tune_qp(
    instances: Any,
    values: Iterable[Any] | None = None,
    *,
    objective: str = Goal.objective,
    tolerance: float = Goal.tolerance,
    start: str = Goal.start,
    max_iterations: int = Goal.max_iterations,
    trials: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> QpTuning:
    """Fixed OSQP settings for a family of programs: minimise ½xᵀPx + qᵀx with l ≤ Ax ≤ u.

    Parameters
    ----------
    instances : list or cvxpy.Problem
        Paths, dicts of arrays or tuples (P, q, A, l, u); or a CVXPY problem with parameters.
    values : list, optional
        With a CVXPY problem, a dict of its parameters' values for each instance.
    objective : "mean" or "worst"
        Which count of iterations to lower.
    tolerance : float
        The residual at which an instance is solved, in your units.
    start : "cold" or "warm"
        With "warm", each instance starts from the solution of the one before.
    max_iterations : int
        An instance that needs more is unsolved.
    trials : int, optional
        How many settings to try; by default 500, or fewer for slow problems.
    """
    machines = Machines(workers, ray_address, tracking_uri)
    options = Options(DEFAULT_TRIALS if trials is None else trials, seed, out, machines)
    goal = Goal(objective, tolerance, start, max_iterations)
    if hasattr(instances, "get_problem_data"):
        instances = from_cvxpy(instances, values)
    elif values is not None:
        raise InputError("values are for the parameters of a CVXPY problem")
    family = gather(as_instances(instances), goal.start == "warm", options.seed)
    return QpTuner(options, family, goal, saves_work=trials is None).run()
