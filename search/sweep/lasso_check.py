"""The sweep's check of its laws on real problems, beside the presets and FISTA."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from certifier import get_algorithm
from certifier.support.files import write_atomically
from lasso_bench import run_benchmark
from search.cluster.pool import Pool
from search.laws import Law, Laws
from search.report.findings import Findings
from search.workspace.progress import progress_bar


def with_lasso_check(findings: Findings, laws: Laws, out: Path, pool: Pool) -> Findings:
    """The problems are of one class: that of the first A-ADMM family with a law."""
    config, tunings, problem_class = findings.config, {}, None
    families = {family.name: family for family in config.families}
    for law in laws:
        algorithm = get_algorithm(families[law.family].algorithm)
        if algorithm.base_name == "a-admm" and problem_class in (None, algorithm.problem_class):
            problem_class = algorithm.problem_class
            for swept in families[law.family].swept_settings():
                at = "".join(f", {name} = {value:g}" for name, value in swept.items())
                tunings[f"law {law.family}{at}"] = partial(_tuned, law, swept)
    if problem_class is None or not config.lasso_instances:
        (out / "lasso.csv").unlink(missing_ok=True)
        no_law = "it runs A-ADMM, and no family has a law for that algorithm"
        return replace(findings, lasso_skipped="lasso.instances is 0" if tunings else no_law)
    with progress_bar("LASSO check", config.lasso_instances, "instances") as bar:
        lasso = run_benchmark(
            tunings,
            config.lasso_instances,
            config.lasso_tau,
            config.search.seed,
            progress=bar.update,
            problem_class=problem_class,
            map_tasks=pool.map,
        )
    write_atomically(out / "lasso.csv", lasso.to_csv())
    return replace(findings, lasso=lasso)


def _tuned(law: Law, swept: dict[str, float], m: float, L: float) -> tuple[float, float, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table shows the rate certified at the instance's κ
        values = law.tune(m, L, **swept)
    return values["nu1"], values["nu2"], values["alpha"]
