"""The sweep's first stage: a study for each family and κ, logged as its trials come back."""

from collections import Counter
from collections.abc import Sequence

from optuna.trial import FrozenTrial

from search.rates.objective import RateStudy, TrialRecord
from search.settings.config import Config
from search.siblings import tracking
from search.space import Problem
from search.studies.journal import Journal
from search.studies.loop import RunningStudy, run_studies
from search.workspace.progress import progress_bar, say
from search.workspace.session import Session

_ENDINGS = {
    "floor": "met the floor",
    "stalled": "stopped improving",
    "trials": "ran all their trials",
}


def study_plans(config: Config) -> list[RateStudy]:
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


def logged_as(problem: Problem) -> tracking.Study:
    return tracking.Study(problem.key, problem.family.name, problem.kappa, problem.swept)


def search(
    config: Config, journal: Journal, session: Session
) -> tuple[dict[str, list[TrialRecord]], dict[str, str]]:
    """Each problem's trials, and why its study ended, by its key."""
    plans = {plan.name: plan for plan in study_plans(config)}
    records: dict[str, list[TrialRecord]] = {name: [] for name in plans}
    by_study = config.search.stop_early  # then the number of trials is not known beforehand
    total = len(plans) if by_study else sum(plan.trials for plan in plans.values())
    with progress_bar("Searching", total, "studies" if by_study else "trials") as bar:

        def on_trials(study: RunningStudy, trials: Sequence[FrozenTrial]) -> None:
            plan = plans[study.plan.name]
            new = [TrialRecord.of(plan.problem, trial) for trial in trials]
            records[plan.name] += new
            session.tracker.log_trials(logged_as(plan.problem), [*map(_logged_trial, new)])
            if not by_study:
                bar.update(sum(record.number < plan.trials for record in new))
            elif study.ended and not study.tasks_out:
                bar.update()

        studies = run_studies(list(plans.values()), journal, session.pool, on_trials)
    ended = {study.plan.name: study.ended or "trials" for study in studies}
    told = ", ".join(f"{n} {_ENDINGS[why]}" for why, n in Counter(ended.values()).most_common())
    which = f"the {len(studies)} studies" if len(studies) > 1 else "the one study"
    say(f"{sum(map(len, records.values())):,} trials. Of {which}, {told}.")
    return {key: sorted(found, key=lambda r: r.number) for key, found in records.items()}, ended


def _logged_trial(record: TrialRecord) -> tracking.Trial:
    outcome = record.outcome
    metrics = {
        "rho": outcome.rho,
        "lower_bound": outcome.lower_bound,
        "seconds": outcome.seconds,
        "sdp_solves": outcome.solves,
    }
    return tracking.Trial(
        record.number,
        record.parameters,
        metrics,
        outcome.status,
        record.finished_at,
        record.proposer,
    )
