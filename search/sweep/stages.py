"""The main job: config → trials → best points → laws → LASSO check → report."""

import hashlib
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from certifier.files import write_atomically
from lasso_bench import run_benchmark
from search.cluster.pool import Pool
from search.laws import Law, Laws, fit_laws, load_laws
from search.report.findings import Findings, SearchResults
from search.report.terminal import markdown_summary
from search.settings.config import Config
from search.settings.machines import Machines
from search.studies.journal import Journal
from search.sweep.best_points import write_results
from search.sweep.searching import logged_as, search
from search.workspace.folder import OutputFolder, claim_folder
from search.workspace.progress import progress_bar, say
from search.workspace.session import Session, start_session

# A sweep can be resumed with other values of these.
_MAY_CHANGE = (
    *("search.trials", "search.stop_early", "search.explore", "search.task_timeout"),
    *("laws", "tracking", "lasso"),
)


def run_pipeline(
    config: Config,
    out: Path,
    machines: Machines | None = None,
    engine: str = "auto",
    stop_after: str | None = None,
) -> Findings:
    """Run the job in `out`, or resume it there. `stop_after` may be "search" or "laws"."""
    settings = config.search
    low, high = settings.kappa_range
    name = f"{', '.join(family.name for family in config.families)}; κ = {low:g} to {high:g}"
    with claim_folder(out, "search.run", config.tables(), settings.seed, _MAY_CHANGE) as folder:
        journal = Journal(out / "optuna.log")
        with start_session(
            folder,
            name,
            machines or Machines(),
            task_timeout=settings.task_timeout,
            tracking_mode=config.tracking_mode,
        ) as session:
            findings = Findings(config, _search(config, journal, session, out))
            files = ["run.json", "best.csv"]
            if stop_after != "search":
                findings = replace(findings, laws=_laws(findings, engine, folder, session.pool))
                files.append("laws.json")
            session.release_workers()
            if findings.laws and stop_after is None:
                findings = _with_lasso_check(findings, findings.laws, out)
                files += _report(findings, out)
            elif (out / "report.html").exists():
                say(f"{out / 'report.html'} is from before; leave out --stop-after to redo it.")
            session.tracker.log_results([out / file for file in files], markdown_summary(findings))
    return findings


def _search(config: Config, journal: Journal, session: Session, out: Path) -> SearchResults:
    records, ended = search(config, journal, session)
    results = write_results(records, config, out, session.pool)
    for point in results.best:
        metrics = {"rho": point.rho, "lower_bound": point.lower_bound, "trials": point.trials}
        study, why = logged_as(point.problem), ended[point.problem.key]
        session.tracker.finish_study(study, point.parameters, metrics, why)
    return results


def _laws(findings: Findings, engine: str, folder: OutputFolder, pool: Pool) -> Laws:
    """Laws are fitted again only if the best points, their settings or the engine have changed."""
    best, config = findings.search.best, findings.config
    points = [(point.problem.key, point.parameters, point.rho) for point in best]
    inputs = hashlib.sha256(repr((points, config.laws, engine)).encode()).hexdigest()
    if (folder.path / "laws.json").exists():
        if folder.record.get("laws_fitted_to") == inputs:
            return load_laws(folder.path)
        say("Fitting the laws again: the new ones replace laws.json.")
    folder.update(laws_fitted_to=None)
    laws = fit_laws(
        best,
        folder.path,
        engine=engine,
        seed=config.search.seed,
        settings=config.laws,
        map_tasks=pool.map,
        progress=say,
    )
    folder.update(laws_fitted_to=inputs)
    return laws


def _with_lasso_check(findings: Findings, laws: Laws, out: Path) -> Findings:
    config = findings.config
    tunings = {}
    for law in (law for law in laws if law.algorithm == "a-admm"):
        family = next(family for family in config.families if family.name == law.family)
        for swept in family.swept_settings():
            at = "".join(f", {name} = {value:g}" for name, value in swept.items())
            tunings[f"law {law.family}{at}"] = partial(_tuned, law, swept)
    skipped = "it runs A-ADMM, and no family has a law for that algorithm" * (not tunings)
    if skipped or not config.lasso_instances:
        (out / "lasso.csv").unlink(missing_ok=True)
        return replace(findings, lasso_skipped=skipped or "lasso.instances is 0")
    with progress_bar("LASSO check", config.lasso_instances, "instances") as bar:
        lasso = run_benchmark(
            tunings,
            config.lasso_instances,
            config.lasso_tau,
            config.search.seed,
            progress=bar.update,
        )
    write_atomically(out / "lasso.csv", lasso.to_csv())
    return replace(findings, lasso=lasso)


def _tuned(law: Law, swept: dict[str, float], m: float, L: float) -> tuple[float, float, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table shows the rate certified at the instance's κ
        values = law.tune(m, L, **swept)
    return values["nu1"], values["nu2"], values["alpha"]


def _report(findings: Findings, out: Path) -> list[str]:
    from search.report import write_report

    say("Drawing the report")
    write_report(findings, out)
    return ["report.html", "figures", *["lasso.csv"] * (findings.lasso is not None)]
