"""A tuning in MLflow: a run for each trial, and a row for each study and each measured method."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.trial import FrozenTrial

from search.siblings import tracking
from search.studies.plan import PROPOSER
from search.tuning.result import TuningResult
from search.tuning.stage import TrialRecord, ranked


def add_trial(
    tracker: tracking.Tracker, kappa: float | None, tried: TrialRecord, stored: FrozenTrial
) -> None:
    ended = stored.datetime_complete.timestamp() if stored.datetime_complete else time.time()
    told = _loggable(tried.parameters), tried.metrics, tried.status
    trial = tracking.Trial(tried.number, *told, ended, stored.user_attrs.get(PROPOSER))
    tracker.log_trials(_row(tried.study, kappa), [trial])


def add_best(tracker: tracking.Tracker, kappa: float | None, trials: Sequence[TrialRecord]) -> None:
    """A study's row has the parameters and the metrics of one trial: its best."""
    if best := next(iter(ranked(trials)), None):
        metrics = {**best.metrics, "trial": best.number}
        tracker.finish_study(_row(best.study, kappa), _loggable(best.parameters), metrics)


def add_methods(tracker: tracking.Tracker, kappa: float | None, result: TuningResult) -> None:
    for name, measured in result.measurements.items():
        trial = measured.trial
        tracker.finish_study(
            _row(f"held out: {name}", kappa),
            _loggable(trial.parameters if trial else measured.parameters),
            {f"held_out_{key}": getattr(measured, key) for key in ("mean", "worst", "failed")},
            recommended=name == result.choice,
            origin=(trial.study, trial.number) if trial else None,
        )


def _row(name: str, kappa: float | None) -> tracking.Study:
    return tracking.Study(name, name, kappa)


def _loggable(parameters: Mapping[str, Any]) -> dict[str, float | str]:
    single = {name: value for name, value in parameters.items() if not isinstance(value, list)}
    return {name: v if type(v) in (int, float) else str(v) for name, v in single.items()}
