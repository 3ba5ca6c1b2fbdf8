"""Run the saved settings of a QP tuning on new instances, beside OSQP's defaults."""

from collections.abc import Collection, Iterable, Sequence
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
from search.tuning.qp.check.findings import CheckCaveat, CheckFindings
from search.tuning.qp.check.independence import Independence, examine_independence, given_to_tuning
from search.tuning.qp.check.permutation import note_if_permuted
from search.tuning.qp.check.result import Check
from search.tuning.qp.check.summary import warning_text
from search.tuning.qp.dataset import share_matrices, validated
from search.tuning.qp.hashes import fingerprints
from search.tuning.qp.io.formats.models.series import ModelSeries
from search.tuning.qp.io.generator import CHECKING, InstanceGenerator
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.problem import Qp, find_empty_row
from search.tuning.qp.reference.batch import MAX_REFERENCES, References, add_references
from search.tuning.qp.result import QpTuning
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.codegen import ModuleWriter
from search.tuning.qp.runtime.compiler import CompilerError, NoCompilerError
from search.tuning.qp.runtime.evaluation import Evaluator, Method, Run, Status
from search.tuning.qp.runtime.sparsity import stored_matrices, with_common_pattern
from search.tuning.qp.settings import DEFAULTS, LIBRARY_DEFAULTS
from search.tuning.qp.storage import SavedTuning, load_tuning
from search.workspace.progress import say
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
        and the result has a `bound`, unless its `warnings` say why none holds. A function's draws
        need no such flag.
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
    backend = Backend.FLOAT_C if saved.writer.options.is_single else Backend.MODULE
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
        given = validated(as_instances(instances, values, ModelSeries(saved.names)))
        _check_shape(given[0], saved)
        note_if_permuted(given[0], saved.writer.arrays)
    is_independent = bool(independent or is_drawn)
    options = saved.writer.options
    if is_independent:
        options = replace(options, start="cold")

    with open_pool(machines) as pool:
        if is_drawn:
            given = validated(generator.instances(pool))
        if len(given) > MAX_REFERENCES:
            say(f"Solving all {len(given):,} instances accurately")
        references: References = [None] * len(given)
        unsolvable = add_references(given, references, range(len(given)), pool)
        writer = replace(saved.writer, options=options)
        try:
            runs = _run(methods, given, references, unsolvable, writer, pool)
        except CompilerError as fault:
            if not isinstance(fault, NoCompilerError):  # which the warning says in full
                say(f"note: {fault}")
            backend = Backend.MODULE
            methods = _methods(saved, saved.method(settings), backend)
            runs = _run(methods, given, references, unsolvable, writer, pool)

    if is_independent:
        independence = examine_independence(given, references, saved)
    else:
        independence = Independence(tuned_on=given_to_tuning(fingerprints(given), saved))
    count = len(given) - len(unsolvable) if skip_infeasible else len(given)
    found = Check(
        runs=runs,
        names=[qp.name for qp in given],
        scope=f"{options.cost_in_words} from {options.start} starts in {backend}, "
        f"on {counted(count, 'instance')}",
        no_solution=list(unsolvable),
        skips=bool(skip_infeasible),
        is_independent=is_independent and not independence.refutation,
        warnings=[],
        cap=options.cap,
        max_iter=options.max_iterations,
        tuned_on=independence.tuned_on,
        repeated=independence.repeated,
        obstacles=[str(error) for error in unsolvable.values()],
    )
    lacks_compiler = options.is_single and backend is not Backend.FLOAT_C
    caveats = _caveats(found, independence.refutation, lacks_compiler)
    return replace(found, caveats=caveats, warnings=[warning_text(each, found) for each in caveats])


def _caveats(
    found: CheckFindings, refutation: CheckCaveat | None, lacks_compiler: bool
) -> list[CheckCaveat]:
    """Return what speaks against the figures, beginning with the `refutation` of independence."""
    has_bound = found.bound is not None
    applies = {
        CheckCaveat.NO_COMPILER: lacks_compiler,
        CheckCaveat.CAPPED: found.is_independent and found.cap,
        CheckCaveat.NOTHING_NEW_SOLVED: found.is_independent and not found.cap and not has_bound,
        CheckCaveat.SOME_TUNED_ON: has_bound and found.tuned_on,
        CheckCaveat.NOT_NEW: found.tuned_on and not (found.is_independent or refutation),
        CheckCaveat.SOME_REPEATED: has_bound and found.repeated,
        CheckCaveat.ERRORS_UNKNOWN: found.errors_measured < found.solvable,
    }
    caveats = [refutation] if refutation else []
    return caveats + [caveat for caveat in applies if applies[caveat]]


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
    methods: dict[str, Method],
    instances: Sequence[Qp],
    references: References,
    unsolvable: Collection[int],
    writer: ModuleWriter,
    pool: Pool,
) -> dict[str, list[Run]]:
    """Return each method's run on each instance. Those at `unsolvable` have no solution.

    OSQP refuses a step with l > u and keeps its state, so such a step is not run. Any other is,
    since it decides the next warm start.
    """
    not_run = Run(Status.NO_SOLUTION, iterations_run=0, seconds=0.0, error=None)
    by_name = {name: [not_run] * len(instances) for name in methods}
    positions = [position for position, qp in enumerate(instances) if not find_empty_row(qp)]
    if not positions:
        return by_name
    accepted = [instances[position] for position in positions]
    evaluator = Evaluator(
        accepted,
        [references[position] for position in positions],
        replace(writer, arrays=with_common_pattern(writer.arrays, accepted)),
        matrices_vary=not _have_saved_matrices(accepted, writer),
        pool=pool,
        splits_warm_logs=False,
    )
    results = evaluator.run_all(list(methods.values()), range(len(accepted)))
    for runs, result in zip(by_name.values(), results, strict=True):
        for index, position in enumerate(positions):
            runs[position] = result[index]
        for position in unsolvable:
            runs[position] = replace(runs[position], status=Status.NO_SOLUTION)
    return by_name


def _have_saved_matrices(instances: Sequence[Qp], writer: ModuleWriter) -> bool:
    """Return whether every instance has the P and A with which the exported module starts."""
    saved = stored_matrices(writer.arrays)
    first = instances[0]
    differences = (sp.triu(first.P) != saved["P"]).nnz + (first.A != saved["A"]).nnz
    return differences == 0 and share_matrices(instances)
