"""Run an Optuna study for each search space and condition number, and log trials as they finish."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from optuna.trial import FrozenTrial

from search.rates.objective import StopReason, TrialRecord
from search.rates.study import RateStudy
from search.report.findings import SearchResults
from search.settings.config import Config
from search.siblings import tracking
from search.space import Problem
from search.studies.journal import Journal
from search.studies.loop import RunningStudy, run_studies
from search.sweep.best_points import write_results
from search.workspace.progress import progress_bar, say
from search.workspace.session import Session

_STOP_REASON_TEXT = {
    StopReason.FLOOR: "met their lower bound",
    StopReason.STALLED: "stopped improving",
    StopReason.TRIALS: "ran all their trials",
}


def study_plans(config: Config) -> list[RateStudy]:
    """Return the plan of an Optuna study for each search space and condition number of a sweep."""
    settings = config.search
    return [
        RateStudy(
            name=problem.key,
            problem=problem,
            trials=settings.trials if problem.family.ranges else 1,
            seed=settings.seed,
            batch=settings.batch,
            timeout=settings.task_timeout,
            certifier=config.certifier,
            sampler_name=settings.sampler,
            explore=settings.explore,
            stop_early=settings.stop_early,
            prune=settings.prune,
            certify_exploring=settings.certify_exploring,
        )
        for problem in config.problems()
    ]


def run_search(config: Config, journal: Journal, session: Session, out: Path) -> SearchResults:
    """Run or resume all studies of a sweep, write out/best.csv, and log each best point."""
    records, stop_reasons = _run_studies(config, journal, session)
    say(_summary(records, stop_reasons))
    results = write_results(records, config, out, session.pool)
    ended = {key: reason.value for key, reason in stop_reasons.items()}
    for point in results.best:
        metrics = {"rho": point.rho, "lower_bound": point.lower_bound, "trials": point.trials}
        study = _tracking_study(point.problem)
        session.tracker.finish_study(study, point.parameters, metrics, ended[point.problem.key])
    return replace(results, ended=ended)


def _run_studies(
    config: Config, journal: Journal, session: Session
) -> tuple[dict[str, list[TrialRecord]], dict[str, StopReason]]:
    """Run the studies, and return their trials and why each one ended, by the problem's key."""
    plans = {plan.name: plan for plan in study_plans(config)}
    records: dict[str, list[TrialRecord]] = {name: [] for name in plans}
    # If studies may stop early, the number of trials is not known beforehand.
    counts_studies = config.search.stop_early
    if counts_studies:
        progress = progress_bar("Searching", len(plans), "studies")
    else:
        progress = progress_bar("Searching", sum(plan.trials for plan in plans.values()), "trials")

    with progress as bar:

        def on_trials(study: RunningStudy, trials: Sequence[FrozenTrial]) -> None:
            plan = plans[study.plan.name]
            new = [TrialRecord.of(plan.problem, trial) for trial in trials]
            records[plan.name] += new
            logged = [_tracking_trial(record) for record in new]
            session.tracker.log_trials(_tracking_study(plan.problem), logged)
            if not counts_studies:
                bar.update(sum(record.number < plan.trials for record in new))
            elif study.ended and not study.tasks_out:
                bar.update()

        studies = run_studies(list(plans.values()), journal, session.pool, on_trials)

    for study_records in records.values():
        study_records.sort(key=lambda record: record.number)
    stop_reasons = {
        study.plan.name: StopReason(study.ended or StopReason.TRIALS) for study in studies
    }
    return records, stop_reasons


def _summary(
    records: Mapping[str, Sequence[TrialRecord]], stop_reasons: Mapping[str, StopReason]
) -> str:
    """Return a line that says how many trials ran, and why the studies ended."""
    trials = sum(map(len, records.values()))
    studies = f"the {len(stop_reasons)} studies" if len(stop_reasons) > 1 else "the one study"
    counts = Counter(stop_reasons.values()).most_common()
    reasons = ", ".join(f"{count} {_STOP_REASON_TEXT[reason]}" for reason, count in counts)
    return f"{trials:,} trials. Of {studies}, {reasons}."


def _tracking_study(problem: Problem) -> tracking.Study:
    return tracking.Study(
        key=problem.key, family=problem.family.name, kappa=problem.kappa, swept=problem.swept
    )


def _tracking_trial(record: TrialRecord) -> tracking.Trial:
    outcome = record.outcome
    return tracking.Trial(
        number=record.number,
        parameters=record.parameters,
        metrics={
            "rho": outcome.rho,
            "lower_bound": outcome.lower_bound,
            "seconds": outcome.seconds,
            "sdp_solves": outcome.solves,
        },
        status=outcome.status,
        finished_at=record.finished_at,
        proposer=record.proposer,
    )
