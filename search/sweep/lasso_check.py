"""The sweep's check of its laws on the paper's problem, beside the presets and their rivals."""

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
from search.report.findings import RELAXED, Findings
from search.workspace.progress import progress_bar

_NO_FIT = "it needs a law for an algorithm with two terms, and with no linear operator"


def with_lasso_check(findings: Findings, laws: Laws, out: Path, pool: Pool) -> Findings:
    config = findings.config
    methods, problem_class = _methods(findings, laws)
    if problem_class is None or not config.lasso_instances:
        (out / "lasso.csv").unlink(missing_ok=True)
        return replace(findings, lasso_skipped="lasso.instances is 0" if methods else _NO_FIT)
    with progress_bar("LASSO check", config.lasso_instances, "instances") as bar:
        lasso = run_benchmark(
            methods,
            config.lasso_instances,
            config.lasso_tau,
            config.search.seed,
            rivals=True,
            progress=bar.update,
            problem_class=problem_class,
            map_tasks=pool.map,
        )
    write_atomically(out / "lasso.csv", lasso.to_csv())
    return replace(findings, lasso=lasso)


def _methods(
    findings: Findings, laws: Laws
) -> tuple[dict[str, LawFunction | SystemLaw], str | None]:
    """The problems are of one class: that of the first law that can run any."""
    families = {family.name: family for family in findings.config.families}
    methods, problem_class = dict[str, LawFunction | SystemLaw](), None
    for law in laws:
        algorithm = get_algorithm(families[law.family].algorithm)
        if (fitting := lasso_class(law, algorithm)) and problem_class in (None, fitting):
            problem_class = fitting
            for swept in families[law.family].swept_settings():
                at = "".join(f", {name} = {value:g}" for name, value in swept.items())
                methods[f"law {law.family}{at}"] = as_method(law, algorithm, swept)
    for baseline in findings.search.baselines if problem_class else ():
        if baseline.preset.startswith(RELAXED) and baseline.preset != NO_MOMENTUM:
            methods[baseline.preset] = relaxed_admm(baseline.parameters["alpha"])
    return methods, problem_class
