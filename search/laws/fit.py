"""Fit formulas in κ = L/m to the best parameters of a search, prove their rates, and save them."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from certifier.support.errors import WorkError, unknown_name
from certifier.support.text import printable
from lasso_bench.benchmark.real_data import source_tasks
from search.laws.benchmark import as_method, lasso_class, summarize_cases
from search.laws.collection import Laws
from search.laws.draft import Draft, choose_and_prove
from search.laws.evidence import FittedPoint
from search.laws.finding.regression import propose_skeletons
from search.laws.finding.selection import Selector
from search.laws.finding.symmetry import break_symmetry
from search.laws.fit_domain import FitDomain
from search.laws.law import Law
from search.laws.proving.best_rates import BestRates, best_rates, converges
from search.laws.proving.optimality import failure_of, optimality_obstacle, prove_near_optimal
from search.laws.proving.table import build_table
from search.laws.proving.theorem import ProofFailure
from search.laws.tasks import MapTasks, Progress, serial_map
from search.laws.writing.storage import save_laws
from search.settings.laws import ENGINES, LawSettings
from search.space import BestPoint, Family

_DEFAULT_SETTINGS = LawSettings()
_GIVEN_SLOPES = (
    "a built-in algorithm's law is for a named class, not for given slopes; "
    "state them in an algorithm of your own"
)


def fit_laws(
    points: Sequence[BestPoint],
    folder: Path,
    *,
    engine: str = "auto",
    seed: int = 0,
    settings: LawSettings = _DEFAULT_SETTINGS,
    map_tasks: MapTasks = serial_map,
    progress: Progress = lambda _: None,
) -> Laws:
    """Fit tuning laws (formulas in κ = L/m) to the best parameters, and prove and save them.

    Each family (an algorithm with its search space) among the `points` gets one law.
    `map_tasks(function, items)` may run the items anywhere, and returns the results in order.
    Raises WorkError, and writes nothing to `folder`, if the engine for symbolic regression cannot
    run.
    """
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    families = {point.problem.family.name: point.problem.family for point in points}
    skipped = {name: _GIVEN_SLOPES for name in families if _has_given_slopes(families[name])}
    domains = []
    for family in families.values():
        if family.name in skipped:
            continue
        domain = _fit_domain(family, points, settings, map_tasks)
        if domain:
            domains.append(domain)
    proposals = propose_skeletons(
        domains,
        engine=engine,
        seed=seed,
        time_limit=settings.time_limit,
        map_tasks=map_tasks,
        progress=progress,
    )

    drafts = []
    certificates: dict[str, str] = {}  # the text of each, by its path
    for domain, skeletons in zip(domains, proposals.skeletons, strict=True):
        progress(f"{printable(domain.family.name)}: certifying its table and its formulas")
        best = best_rates(domain, map_tasks)
        rows, row_certificates = build_table(_table_points(domain, best), map_tasks)
        if rows:
            drafts.append(Draft(domain, Selector(domain, skeletons, best, map_tasks), rows))
            certificates |= row_certificates
    certificates |= choose_and_prove(drafts, map_tasks, progress)
    fitted = {draft.name: draft.to_law(proposals.engine, proposals.reason) for draft in drafts}

    progress("Bounding the best possible rates, and running the laws on real data")
    certificates |= _add_optimality_and_benchmark(fitted, families, map_tasks)
    for draft in drafts:
        for check in fitted[draft.name].checks:
            if check.certificate:
                certificates[check.certificate] = draft.selector.certificates[check.certificate]
    for name in families:
        if name not in fitted:
            skipped.setdefault(name, "no rate below 1 was certified")
    laws = Laws(fitted, skipped)
    save_laws(laws, certificates, Path(folder))
    return laws


def _has_given_slopes(family: Family) -> bool:
    """Return whether a law would state a built-in algorithm's classes, but be proven for others."""
    algorithm = get_algorithm(family.algorithm)
    return algorithm.name in BUILT_IN and bool(algorithm.given_slopes)


def _fit_domain(
    family: Family, best_points: Sequence[BestPoint], settings: LawSettings, map_tasks: MapTasks
) -> FitDomain | None:
    """Collect the data to fit formulas to: the best points of `family` that have a rate below 1.

    Return None if there are none.
    """
    order = [parameter.name for parameter in get_algorithm(family.algorithm).parameters]
    family = Family(family.name, family.algorithm, {n: family.parameters[n] for n in order})
    points = [
        _as_fitted_point(best)
        for best in best_points
        if best.problem.family.name == family.name and converges(best)
    ]
    if not points:
        return None
    points.sort(key=lambda point: (point.kappa, *point.swept.values()))
    return FitDomain(family, break_symmetry(family, points, map_tasks), settings)


def _as_fitted_point(best: BestPoint) -> FittedPoint:
    return FittedPoint(
        kappa=best.problem.kappa,
        swept=dict(best.problem.swept),
        parameters=dict(best.parameters),
        rho=best.rho or 0,
        mirrored=False,
    )


def _table_points(domain: FitDomain, best: BestRates) -> list[BestPoint]:
    """Return the best parameters that get a row in the lookup table, which can replace formulas."""
    points = list(best["fitted"])
    if not domain.swept:  # rows between the swept values would each be a table with large gaps
        points += best["between"]
    return [point for point in points if converges(point)]


def _add_optimality_and_benchmark(
    laws: dict[str, Law], families: Mapping[str, Family], map_tasks: MapTasks
) -> dict[str, str]:
    """Add to each tuning law its proven distance from the best rate, and its results on LASSO.

    `laws` is changed in place. The proofs and the benchmarks run in one batch, to share the
    workers. Return the certificates by path.
    """
    proof_tasks = {}
    methods = {}
    for name, law in list(laws.items()):
        obstacle = optimality_obstacle(families[name], law.theorem)
        laws[name] = replace(law, no_optimality=obstacle)
        if law.theorem and not obstacle:
            proof_tasks[name] = partial(prove_near_optimal, families[name], law.theorem)
        algorithm = get_algorithm(families[name].algorithm)
        if law.formulas and not law.swept and lasso_class(law, algorithm) == "standard":
            methods[name] = as_method(law, algorithm, swept={})
    benchmark_tasks = source_tasks(methods) if methods else []

    try:
        results = map_tasks(operator.call, [*proof_tasks.values(), *benchmark_tasks])
    except WorkError as error:  # a proof that kills its worker, or hangs, must not cost the laws
        if not proof_tasks:
            raise
        failures = [failure_of(error)] * len(proof_tasks)
        results = [*failures, *map_tasks(operator.call, benchmark_tasks)]
    proofs = results[: len(proof_tasks)]
    cases = [case for batch in results[len(proof_tasks) :] for case in batch]

    certificates = {}
    for name, proof in zip(proof_tasks, proofs, strict=True):
        if isinstance(proof, ProofFailure):
            laws[name] = replace(laws[name], no_optimality=proof.reason)
            continue
        laws[name] = replace(laws[name], optimality=proof.optimality)
        if proof.certificate_text:
            certificates[proof.optimality.certificate] = proof.certificate_text
    for name in methods:
        laws[name] = replace(laws[name], practice=summarize_cases(name, cases))
    return certificates
