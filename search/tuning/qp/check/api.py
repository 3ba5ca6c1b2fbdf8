"""Run the saved settings of a QP tuning on new instances, beside OSQP's defaults."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import scipy.sparse as sp

from certifier import InputError
from certifier.support.limits import whole_number
from certifier.support.text import counted
from search.cluster.pool import Pool
from search.settings.machines import Machines
from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.check.independence import doubts_about_independence
from search.tuning.qp.check.permutation import note_if_permuted
from search.tuning.qp.check.result import Check
from search.tuning.qp.check.summary import warning_text
from search.tuning.qp.dataset import share_matrices, validated
from search.tuning.qp.io.generator import CHECKING, InstanceGenerator
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.batch import References, add_references, evenly_spaced
from search.tuning.qp.result import QpTuning
from search.tuning.qp.runtime.backends import Backend, target_backend
from search.tuning.qp.runtime.codegen import ModuleWriter
from search.tuning.qp.runtime.evaluation import Evaluator, Method, Run, Status
from search.tuning.qp.runtime.sparsity import stored_matrices, with_common_pattern
from search.tuning.qp.settings import DEFAULTS, LIBRARY_DEFAULTS
from search.tuning.qp.storage import SavedTuning, load_tuning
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
        Files, arrays, CVXPY problems, or a function that draws an instance, as for `tune_qp`.
    values : list, optional
        With a CVXPY problem, a dict of its parameters' values for each instance.
    independent : bool
        Whether the instances were drawn independently, after the tuning. Each then starts cold,
        and the result has a `bound`. A function's draws always count as independent.
    settings : "tuned", "plain", "fixed_plain" or "defaults", optional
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
    saved = _saved_tuning(tuning)
    backend = target_backend(saved.writer.options)
    methods = _methods(saved, saved.method(settings), backend)
    seed = whole_number("seed", seed, 0, 2**32 - 1)
    is_drawn = callable(instances)
    if not (is_drawn or workers or ray_address):
        workers = 0
    machines = Machines(workers, ray_address)

    if is_drawn:
        generator = InstanceGenerator(instances, draws, seed, CHECKING, machines.workers == 0)
        _check_shape(generator.first, saved)
    else:
        given = validated(as_instances(instances, values))
        _check_shape(given[0], saved)
        note_if_permuted(given[0], saved.writer.arrays)
    is_independent = bool(independent or is_drawn)
    options = saved.writer.options
    if is_independent:
        options = replace(options, start="cold")

    with open_pool(machines) as pool:
        if is_drawn:
            given = validated(generator.instances(pool))
        runs, no_solution = _run(methods, given, replace(saved.writer, options=options), pool)

    caveats = []
    if independent and not is_drawn:
        caveats += doubts_about_independence(given, saved.first_instances)
    if options.is_single and backend is not Backend.FLOAT_C:
        caveats.append(CheckCaveat.NO_COMPILER)
    if is_independent and options.cap:
        caveats.append(CheckCaveat.CAPPED)
    count = len(given) - len(no_solution) if skip_infeasible else len(given)
    return Check(
        runs=runs,
        names=[qp.name for qp in given],
        scope=f"{options.cost_in_words} from {options.start} starts in {backend}, "
        f"on {counted(count, 'instance')}",
        no_solution=no_solution,
        skips=skip_infeasible,
        is_independent=is_independent,
        warnings=[warning_text(caveat, options.cap) for caveat in caveats],
        cap=options.cap,
        caveats=caveats,
    )


def _saved_tuning(tuning: object) -> SavedTuning:
    if isinstance(tuning, QpTuning):
        return SavedTuning.from_record(tuning.to_dict(), tuning.family.writer.arrays)
    if isinstance(tuning, str | PathLike):
        return load_tuning(Path(tuning))
    raise InputError(f"check takes the result or the folder of tune_qp, not {tuning!r:.40}")


def _methods(saved: SavedTuning, checked: str, backend: Backend) -> dict[str, Method]:
    """Return what to run, by name: the checked settings first, and then the defaults."""
    methods = {name: Method(saved.configs[name], backend) for name in (checked, DEFAULTS)}
    if backend is Backend.FLOAT_C:
        methods[LIBRARY_DEFAULTS] = Method(saved.configs[DEFAULTS], Backend.MODULE)
    return methods


def _check_shape(qp: Qp, saved: SavedTuning) -> None:
    if qp.A.shape != saved.shape:
        rows, variables = saved.shape
        raise InputError(
            f"{qp.name} has {qp.A.shape[1]} variables and {qp.A.shape[0]} rows, "
            f"but the settings are for {variables} and {rows}"
        )


def _run(
    methods: dict[str, Method], instances: Sequence[Qp], writer: ModuleWriter, pool: Pool
) -> tuple[dict[str, list[Run]], list[int]]:
    """Return each method's runs, and the positions of the instances that have no solution."""
    references: References = [None] * len(instances)
    unsolvable = set(add_references(instances, references, evenly_spaced(len(instances)), pool))
    evaluator = Evaluator(
        instances,
        references,
        replace(writer, arrays=with_common_pattern(writer.arrays, instances)),
        matrices_vary=not _have_saved_matrices(instances, writer),
        pool=pool,
        splits_warm_logs=False,
    )
    all_runs = evaluator.run_all(list(methods.values()), range(len(instances)))
    if not writer.options.cap:  # a capped solve never ends as solved, so that would prove nothing
        checked = all_runs[0]
        unsolved = [k for k, run in checked.items() if not run.iterations and k not in unsolvable]
        unsolvable.update(add_references(instances, references, unsolved, pool))
    for runs in all_runs:
        for position in unsolvable:
            runs[position] = replace(runs[position], status=Status.NO_SOLUTION)
    by_name = {name: list(runs.values()) for name, runs in zip(methods, all_runs, strict=True)}
    return by_name, sorted(unsolvable)


def _have_saved_matrices(instances: Sequence[Qp], writer: ModuleWriter) -> bool:
    """Return whether every instance has the P and A with which the exported module starts."""
    saved = stored_matrices(writer.arrays)
    first = instances[0]
    differences = (sp.triu(first.P) != saved["P"]).nnz + (first.A != saved["A"]).nnz
    return differences == 0 and share_matrices(instances)
