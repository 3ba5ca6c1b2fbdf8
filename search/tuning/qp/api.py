"""Define `tune_qp`, which checks a user's arguments and starts the tuning of OSQP."""

from collections.abc import Iterable
from os import PathLike
from typing import Any

from certifier import InputError
from search.settings.machines import Machines
from search.tuning.driver import CommonOptions, explains_options
from search.tuning.qp.io.formats.models.series import ModelSeries
from search.tuning.qp.io.generator import TUNING, InstanceGenerator
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Qp
from search.tuning.qp.result import QpTuning
from search.tuning.qp.tuner import QpTuner


@explains_options
def tune_qp(
    instances: Any,
    values: Iterable[Any] | None = None,
    *,
    objective: str = QpOptions.objective,
    tolerance: float = QpOptions.tolerance,
    start: str = QpOptions.start,
    max_iterations: int = QpOptions.max_iterations,
    precision: str = QpOptions.precision,
    cap: int | None = None,
    max_error: float | None = None,
    skip_infeasible: bool = False,
    draws: int = 600,
    trials: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> QpTuning:
    """Find OSQP settings for a family of QPs: minimise ½xᵀPx + qᵀx with l ≤ Ax ≤ u.

    Parameters
    ----------
    instances : list, path, dict, cvxpy.Problem or callable
        Files, stacked arrays, dicts of arrays, tuples (P, q, A, l, u) or CVXPY problems; or one
        CVXPY problem with parameters; or a function that takes a NumPy random generator and returns
        one instance.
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
    precision : "double" or "single"
        With "single" the settings are for generated code in float, and are confirmed in it.
    cap : int, optional
        For a fixed time slot: lower the error after so many iterations, in place of the count.
    max_error : float, optional
        The largest |x − x*| that you accept, in your units. Each method then gets the loosest
        tolerance that meets it with a margin, and `tolerance` is only where that search starts.
    skip_infeasible : bool
        Leave out the instances that have no solution, in place of refusing them.
    draws : int
        How many instances a function draws.
    trials : int, optional
        How many settings to try; by default 610, for a long log 680, and fewer for slow problems.
    """
    machines = Machines(workers, ray_address, tracking_uri)
    options = CommonOptions(1 if trials is None else trials, seed, out, machines)
    qp_options = QpOptions(
        objective=objective,
        tolerance=tolerance,
        start=start,
        max_iterations=max_iterations,
        precision=precision,
        cap=cap,
        max_error=max_error,
    )
    model_series = ModelSeries()
    given: list[Qp] | InstanceGenerator
    if not callable(instances):
        given = as_instances(instances, values, model_series)
    elif qp_options.is_warm or values is not None:
        raise InputError(
            "a function's draws are independent, so they start cold and take no values"
        )
    else:
        given = InstanceGenerator(instances, draws, options.seed, TUNING, machines.workers == 0)
    tuner = QpTuner(
        given,
        options=options,
        qp_options=qp_options,
        skip_infeasible=skip_infeasible,
        trials=trials,
        names=model_series.names,
    )
    return tuner.run()
