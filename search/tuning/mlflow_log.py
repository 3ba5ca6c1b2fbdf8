"""Log a tuning to MLflow: a run for each trial, each study and each method that was measured."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.trial import FrozenTrial

from search.siblings import tracking
from search.studies.plan import PROPOSER
from search.tuning.result import TuningResult
from search.tuning.stage import TrialRecord, ranked


def add_trial(
    tracker: tracking.Tracker, kappa: float | None, record: TrialRecord, stored: FrozenTrial
) -> None:
    ended = stored.datetime_complete.timestamp() if stored.datetime_complete else time.time()
    trial = tracking.Trial(
        record.number,
        _loggable(record.parameters),
        record.metrics,
        str(record.status),
        ended,
        stored.user_attrs.get(PROPOSER),
    )
    tracker.log_trials(_study(record.study, kappa), [trial])


def add_best(tracker: tracking.Tracker, kappa: float | None, trials: Sequence[TrialRecord]) -> None:
    """Give a study's run in MLflow the parameters and the metrics of its best trial."""
    usable = ranked(trials)
    if not usable:
        return
    best = usable[0]
    metrics = {**best.metrics, "trial": best.number}
    tracker.finish_study(_study(best.study, kappa), _loggable(best.parameters), metrics)


def add_methods(tracker: tracking.Tracker, kappa: float | None, result: TuningResult) -> None:
    """Log a run for each method with its held-out costs, and mark the recommended one."""
    for name, measured in result.all_measurements.items():
        parameters = measured.parameters
        origin = None
        if measured.trial:
            parameters = measured.trial.parameters
            origin = measured.trial.study, measured.trial.number
        metrics = {
            "held_out_mean": measured.mean,
            "held_out_worst": measured.worst,
            "held_out_failed": measured.failed,
        }
        tracker.finish_study(
            _study(f"held out: {name}", kappa),
            _loggable(parameters),
            metrics,
            recommended=name == result.choice,
            origin=origin,
        )


def _study(name: str, kappa: float | None) -> tracking.Study:
    return tracking.Study(name, name, kappa)


def _loggable(parameters: Mapping[str, Any]) -> dict[str, float | str]:
    """Return the parameters as numbers or text. Lists, such as row scales, are left out."""
    loggable: dict[str, float | str] = {}
    for name, value in parameters.items():
        if type(value) in (int, float):
            loggable[name] = value
        elif not isinstance(value, list):
            loggable[name] = str(value)
    return loggable
