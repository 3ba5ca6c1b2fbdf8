"""The main job: config → trials → best points → laws → LASSO check → report."""

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from search import report
from search.cluster.pool import Pool
from search.laws import Laws, fit_laws, load_laws
from search.report.findings import Findings, SearchResults
from search.report.terminal import markdown_summary
from search.settings.config import Config
from search.settings.machines import Machines
from search.studies.journal import Journal
from search.sweep.best_points import baseline_tasks, write_results
from search.sweep.lasso_check import with_lasso_check
from search.sweep.searching import logged_as, search
from search.workspace.folder import OutputFolder, claim_folder
from search.workspace.progress import say
from search.workspace.session import Session, start_session

# A sweep can be resumed with other values of these.
_MAY_CHANGE = (
    *("search.trials", "search.stop_early", "search.explore", "search.task_timeout"),
    *("search.certify_exploring", "laws", "tracking", "lasso"),
)


def run_pipeline(
    config: Config,
    out: Path,
    machines: Machines | None = None,
    engine: str = "auto",
    stop_after: str | None = None,
    is_kept: bool = True,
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
            is_kept=is_kept,
        ) as session:
            findings = Findings(config, _search(config, journal, session, out))
            pool, has_report = session.pool, is_kept and stop_after is None
            baselines = pool.in_spare_time(baseline_tasks(config))
            early = pool.in_spare_time([partial(_early_parts, findings)] if has_report else [])
            files: list[str | Path] = ["run.json", "best.csv"]
            if stop_after != "search":
                findings = replace(findings, laws=_laws(findings, engine, folder, pool))
                proofs = sorted(out.glob("certificates/*.json"))
                files += ["laws.json", *(file.relative_to(out) for file in proofs)]
            presets = [baseline for some in baselines() for baseline in some]
            findings = replace(findings, search=replace(findings.search, baselines=presets))
            if findings.laws and stop_after is None:
                findings = with_lasso_check(findings, findings.laws, out, pool)
                if has_report:
                    say("Drawing the report")
                    report.write_report(findings, out, pool.map, *early())
                    files = _with_report(findings, out, files)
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
    return replace(results, ended=ended)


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


def _early_parts(findings: Findings) -> Any:
    return report.early_parts(findings)  # looked up on the worker, as that loads Matplotlib


def _with_report(findings: Findings, out: Path, files: list[str | Path]) -> list[str | Path]:
    """All the files, with the main ones first, as MLflow has room for only some links."""
    main = ("report.html", "figures/rates.png", "figures/iterations.png")
    files = [*(name for name in main if (out / name).exists()), *files, "figures"]
    return [*files, "lasso.csv"] if findings.lasso else files
