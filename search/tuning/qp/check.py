"""check(): saved settings on other instances, and the count that a share of all such ones needs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from certifier import InputError
from certifier.support.limits import whole_number
from certifier.support.text import counted
from search.settings.machines import Machines
from search.tuning.qp.check_result import VOID, Check
from search.tuning.qp.dataset import (
    FEW,
    MOST_REFERENCES,
    add_references,
    alike,
    data_mark,
    evenly,
    have_one_matrix,
)
from search.tuning.qp.io.generator import CHECKING, InstanceGenerator
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.optimize.safeguards import place_of
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.result import LIBRARY, QpTuning
from search.tuning.qp.runtime.backends import FLOAT_C, MODULE
from search.tuning.qp.runtime.codegen import Exporter, chosen, opened
from search.tuning.qp.runtime.evaluation import Evaluator, Run
from search.tuning.qp.runtime.sparsity import matrices, widened
from search.tuning.qp.settings import DEFAULTS, SolverConfig
from search.workspace.session import open_pool


def check(
    tuning: QpTuning | str | PathLike[str],
    instances: Any,
    values: Iterable[Any] | None = None,
    *,
    independent: bool = False,
    settings: str | None = None,
    skip_infeasible: bool = False,
    draws: int = 3000,
    seed: int = 0,
    workers: int | None = None,
    ray_address: str | None = None,
) -> Check:
    """Run the recommended settings of OSQP on new instances, beside OSQP's defaults.

    Parameters
    ----------
    tuning : QpTuning or path
        The result of `tune_qp`, or its folder.
    instances : list, path, dict, cvxpy.Problem or callable
        Files, arrays, a CVXPY problem, or a function that draws an instance, as for `tune_qp`.
    values : list, optional
        With a CVXPY problem, a dict of its parameters' values for each instance.
    independent : bool
        Whether the instances were drawn independently, after the tuning. Each then starts cold,
        and the result has a `bound`. A function's draws always count as independent.
    settings : "tuned" or "defaults", optional
        Which to run; by default those that the tuning recommends.
    skip_infeasible : bool
        Leave instances without a solution out of the figures, in place of counting them unsolved.
    draws : int
        How many instances a function draws.
    seed : int
        The seed of those draws. They differ from the tuning's, whatever it is.
    workers : int, optional
        How many Ray workers to use. By default draws run on every CPU, and files in this process.
    ray_address : str, optional
        A Ray cluster to join.
    """
    if isinstance(tuning, QpTuning):
        record, arrays = tuning.to_dict(), tuning.family.exporter.arrays
        exporter, deliveries = _saved(record, arrays, settings)
    elif isinstance(tuning, str | PathLike):
        with opened(Path(tuning)) as (record, arrays):
            exporter, deliveries = _saved(record, arrays, settings)
    else:
        raise InputError(f"check takes the result or the folder of tune_qp, not {tuning!r:.40}")
    seed, is_drawn = whole_number("seed", seed, 0, 2**32 - 1), callable(instances)
    machines = Machines(workers if is_drawn or workers or ray_address else 0, ray_address)
    source = (
        InstanceGenerator(instances, draws, seed, CHECKING, machines.workers == 0)
        if is_drawn
        else None
    )
    given = [source.first] if source else alike(as_instances(instances, values))
    if given[0].A.shape != (record["rows"], record["variables"]):
        raise InputError(
            f"{given[0].name} has {given[0].A.shape[1]} variables and {given[0].A.shape[0]} rows, "
            f"but the settings are for {record['variables']} and {record['rows']}"
        )
    goal, independent = exporter.goal, bool(independent or source)
    exporter = replace(exporter, goal=replace(goal, start="cold") if independent else goal)
    with open_pool(machines) as pool:
        given = alike(source.instances(pool)) if source else given
        solved: list[ReferenceSolution | None] = [None] * len(given)
        faults = add_references(given, solved, evenly(len(given)), pool)
        P, A = matrices(exporter.arrays).values()
        is_as_saved = not (sp.triu(given[0].P) != P).nnz and not (given[0].A != A).nnz
        matrices_vary = not (is_as_saved and have_one_matrix(given))
        exporter = replace(exporter, arrays=widened(exporter.arrays, given))
        place = place_of(goal)
        methods = {name: (delivery, place) for name, delivery in deliveries.items()}
        if place == FLOAT_C:
            methods[LIBRARY] = deliveries[DEFAULTS], MODULE
        bench = Evaluator(given, solved, exporter, matrices_vary, pool, is_whole=True)
        runs = bench.run_all([*methods.values()], range(len(given)))
        doubted = [k for k, run in runs[0].items() if not run.iterations and k not in faults]
        faults |= add_references(given, solved, [] if goal.cap else doubted, pool)
    ended = [
        [_without_solution(run) if k in faults else run for k, run in each.items()] for each in runs
    ]
    warnings = _doubts(given, record) if independent and not source else []
    if goal.is_single and place != FLOAT_C:
        warnings.append("no C compiler was found, so these counts are in double precision; set CC")
    if independent and goal.cap:
        warnings.append(f"with a cap every solve takes {goal.cap:,} iterations, so none is bounded")
    count = len(given) - (len(faults) if skip_infeasible else 0)
    scope = f"{goal.cost_in_words} from {exporter.goal.start} starts in {place}"
    scope += f", on {counted(count, 'instance')}"
    named = dict(zip(methods, ended, strict=True))
    return Check(
        named,
        [qp.name for qp in given],
        scope,
        sorted(faults),
        skip_infeasible,
        independent,
        warnings,
        goal.cap,
    )


def _saved(
    record: Mapping[str, Any], arrays: Mapping[str, Any], settings: str | None
) -> tuple[Exporter, dict[str, SolverConfig]]:
    names = chosen(record, settings), DEFAULTS
    return Exporter.stored(record, arrays), {
        name: SolverConfig.stored(record, name) for name in names
    }


def _without_solution(run: Run) -> Run:
    return replace(run, ending="no solution")


def _doubts(instances: Sequence[Qp], record: Mapping[str, Any]) -> list[str]:
    """Signs that the instances are no independent draws, so that the bound is void."""
    if data_mark(instances[:FEW]) == record.get("first_instances"):
        return [f"these are the instances that were tuned on, {VOID}"]
    data = np.array([np.r_[qp.q, qp.l, qp.u] for qp in instances[:MOST_REFERENCES]])
    data = np.nan_to_num(data, posinf=0, neginf=0)
    if len(data) < 20 or not (varies := data.std(axis=0) > 0).any():
        return []
    data = data[:, varies] / data[:, varies].std(axis=0)
    following, distant = (
        np.median(np.linalg.norm(data - np.roll(data, shift, axis=0), axis=1))
        for shift in (1, len(data) // 2)
    )
    if following < 0.5 * distant:
        return [f"neighbouring instances are alike, as in a log, {VOID}"]
    return []
