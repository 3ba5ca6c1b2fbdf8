"""Run the stages of a parameter sweep in turn: search, fit formulas, check on LASSO, report."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from search import report
from search.report.findings import Findings
from search.report.summary import sweep_summary
from search.settings.config import Config
from search.settings.machines import Machines
from search.settings.stages import Stage
from search.studies.journal import Journal
from search.sweep.baselines import baseline_tasks
from search.sweep.lasso_check import with_lasso_check
from search.sweep.law_fitting import fit_or_load_laws
from search.sweep.searching import run_search
from search.workspace.folder import OutputFolder, claim_folder
from search.workspace.progress import say
from search.workspace.session import Session, start_session

# A sweep can be resumed with other values of these keys of its configuration.
_MAY_CHANGE = (
    "search.trials",
    "search.stop_early",
    "search.explore",
    "search.task_timeout",
    "search.certify_exploring",
    "laws",
    "tracking",
    "lasso",
)
_MAIN_REPORT_FILES = ("report.html", "figures/rates.png", "figures/iterations.png")


def run_pipeline(
    config: Config,
    out: Path,
    machines: Machines | None = None,
    *,
    engine: str = "auto",
    stop_after: Stage | None = None,
    is_kept: bool = True,
) -> Findings:
    """Run a parameter sweep in the folder `out`, or resume the one there, and return its results.

    `engine` is the symbolic regression that fits the formulas. `is_kept` is False if the results
    will be thrown away with the folder: then nothing is logged, and no report is drawn.
    """
    settings = config.search
    with claim_folder(out, "search.run", config.tables(), settings.seed, _MAY_CHANGE) as folder:
        journal = Journal(out / "optuna.log")
        with start_session(
            folder,
            _sweep_name(config),
            machines or Machines(),
            task_timeout=settings.task_timeout,
            tracking_mode=config.tracking_mode,
            is_kept=is_kept,
        ) as session:
            findings = Findings(config, run_search(config, journal, session, out))
            has_report = is_kept and stop_after is None
            findings = _run_later_stages(
                findings,
                folder,
                session,
                engine=engine,
                stop_after=stop_after,
                has_report=has_report,
            )
            files = _result_files(findings, out, has_report)
            session.tracker.log_results(files, sweep_summary(findings).to_markdown())
    return findings


def _sweep_name(config: Config) -> str:
    """Return the name of a sweep in MLflow, such as "a-admm, free; κ = 1 to 1000"."""
    families = ", ".join(family.name for family in config.families)
    low, high = config.search.kappa_range
    return f"{families}; κ = {low:g} to {high:g}"


def _run_later_stages(
    findings: Findings,
    folder: OutputFolder,
    session: Session,
    *,
    engine: str,
    stop_after: Stage | None,
    has_report: bool,
) -> Findings:
    """Run the stages that follow the search, and return the findings with their results added."""
    pool = session.pool
    out = folder.path

    # These need no laws, so workers that are idle while the laws are fitted compute them.
    collect_baselines = pool.run_when_idle(baseline_tasks(findings.config))
    report_tasks = [partial(_compute_search_parts, findings)] if has_report else []
    collect_report_parts = pool.run_when_idle(report_tasks)

    if stop_after != Stage.SEARCH:
        findings = replace(findings, laws=fit_or_load_laws(findings, engine, folder, pool))
    baselines = [baseline for of_one_kappa in collect_baselines() for baseline in of_one_kappa]
    findings = replace(findings, search=replace(findings.search, baselines=baselines))
    if stop_after is not None:
        if (out / "report.html").exists():
            say(f"{out / 'report.html'} is from before; leave out --stop-after to redo it.")
        return findings

    assert findings.laws is not None
    findings = with_lasso_check(findings, findings.laws, out, pool)
    if has_report:
        say("Drawing the report")
        (report_parts,) = collect_report_parts()
        report.write_report(findings, out, map_tasks=pool.map, precomputed=report_parts)
    return findings


def _compute_search_parts(findings: Findings) -> Any:
    # A wrapper, so that the name is looked up on the worker: that loads Matplotlib.
    return report.compute_search_parts(findings)


def _result_files(findings: Findings, out: Path, has_report: bool) -> list[Path]:
    """Return the files to attach to the sweep in MLflow.

    The main ones come first, as MLflow has room for only some links.
    """
    files = [out / "run.json", out / "best.csv"]
    if findings.laws is not None:
        files += [out / "laws.json", *sorted(out.glob("certificates/*.json"))]
    if not has_report:
        return files
    main_files = [out / name for name in _MAIN_REPORT_FILES if (out / name).exists()]
    files = [*main_files, *files, out / "figures"]
    if findings.lasso:
        files.append(out / "lasso.csv")
    return files
