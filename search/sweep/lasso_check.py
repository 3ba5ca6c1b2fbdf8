"""Run a sweep's fitted formulas on random LASSO problems, beside known tunings and other solvers.

The problems are those of Tavakoli et al. (arXiv:2511.21210).
"""

from dataclasses import replace
from pathlib import Path

from certifier import get_algorithm
from certifier.support.files import write_atomically
from lasso_bench import run_benchmark
from lasso_bench.benchmark.api import NO_MOMENTUM
from lasso_bench.benchmark.laws import LawFunction, relaxed_admm
from lasso_bench.benchmark.systems import SystemLaw
from search.cluster.pool import Pool
from search.laws import Laws
from search.laws.benchmark import as_method, lasso_class
from search.report.findings import Findings, SearchResults
from search.report.names import law_method_name
from search.settings.config import Config
from search.workspace.progress import progress_bar

Methods = dict[str, LawFunction | SystemLaw]  # by their names in lasso.csv

_NO_SUITABLE_LAW = "it needs a law for an algorithm with two terms, and with no linear operator"
_SWITCHED_OFF = "lasso.instances is 0"


def with_lasso_check(findings: Findings, laws: Laws, out: Path, pool: Pool) -> Findings:
    """Run the fitted formulas on LASSO problems, write lasso.csv, and return the new findings.

    If the check cannot run or is switched off, the findings say why, and lasso.csv is removed.
    """
    config = findings.config
    methods, problem_class = _law_methods(laws, config)
    if problem_class is None or not config.lasso_instances:
        (out / "lasso.csv").unlink(missing_ok=True)
        reason = _NO_SUITABLE_LAW if problem_class is None else _SWITCHED_OFF
        return replace(findings, lasso_skipped=reason)
    with progress_bar("LASSO check", config.lasso_instances, "instances") as bar:
        lasso = run_benchmark(
            methods | _relaxed_admm_methods(findings.search),
            instances=config.lasso_instances,
            tau=config.lasso_tau,
            seed=config.search.seed,
            rivals=True,
            progress=bar.update,
            problem_class=problem_class,
            map_tasks=pool.map,
        )
    write_atomically(out / "lasso.csv", lasso.to_csv())
    return replace(findings, lasso=lasso)


def _law_methods(laws: Laws, config: Config) -> tuple[Methods, str | None]:
    """Return the fitted formulas as solvers for the LASSO benchmark, and its class of problems.

    A class says which term is strongly convex and which is smooth. The benchmark has a single one:
    that of the first law that can solve any LASSO problem. Laws for other classes are left out. The
    class is None if no law is suitable.
    """
    families = {family.name: family for family in config.families}
    methods: Methods = {}
    problem_class = None
    for law in laws:
        family = families[law.family]
        algorithm = get_algorithm(family.algorithm)
        law_class = lasso_class(law, algorithm)
        if problem_class is None:
            problem_class = law_class
        if law_class is None or law_class != problem_class:
            continue
        for swept in family.swept_settings():
            methods[law_method_name(law.family, swept)] = as_method(law, algorithm, swept)
    return methods, problem_class


def _relaxed_admm_methods(search: SearchResults) -> Methods:
    """Return LASSO solvers for ADMM without momentum, at each relaxation α that the sweep fixes."""
    methods: Methods = {
        baseline.preset: relaxed_admm(baseline.parameters["alpha"])
        for baseline in search.baselines
        if baseline.is_relaxed_admm
    }
    methods.pop(NO_MOMENTUM, None)  # the benchmark has a method of this name already
    return methods
