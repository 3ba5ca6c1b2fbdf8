"""Log a tuning to MLflow: a run for each trial, each study and each method that was measured."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from optuna.trial import FrozenTrial

from certifier.support.text import printable
from search.siblings import tracking
from search.studies.plan import PROPOSER
from search.tuning.measurement import Measurement
from search.tuning.report.legend import Legend
from search.tuning.report.summary import as_keywords
from search.tuning.result import TuningResult
from search.tuning.stage import Stage, TrialRecord, ranked


@dataclass(frozen=True)
class TuningLog:
    """The log of one tuning. `kappa` is the condition number of its problems, if that is known."""

    tracker: tracking.Tracker
    kappa: float | None
    legend: Legend
    stages: list[Stage] = field(default_factory=list)  # those that have ended

    def add_trial(self, stage: Stage, record: TrialRecord, stored: FrozenTrial) -> None:
        ended = stored.datetime_complete.timestamp() if stored.datetime_complete else time.time()
        trial = tracking.Trial(
            record.number,
            _loggable(record.parameters),
            record.metrics,
            str(record.status),
            ended,
            stored.user_attrs.get(PROPOSER),
        )
        self.tracker.log_trials(self._study(stage), [trial])

    def end_stage(self, stage: Stage, trials: Sequence[TrialRecord]) -> None:
        """Give a study's run in MLflow the parameters and the metrics of its best trial."""
        self.stages.append(stage)
        usable = ranked(trials)
        if not usable:
            return
        best = usable[0]
        metrics = {**best.metrics, "trial": best.number, "stage": len(self.stages)}
        self.tracker.finish_study(self._study(stage), _loggable(best.parameters), metrics)

    def add_methods(
        self, result: TuningResult, derived: Callable[[Measurement], Mapping[str, float]]
    ) -> None:
        """Log a run for each method with its held-out costs, and mark the recommended one.

        Its parameters are those of tune.json, with the numbers that `derived` works out from them.
        """
        for name, measured in result.all_measurements.items():
            is_answer = name == result.choice and result.has_answer
            key = f"held out: {name}"
            description = _method_text(measured, is_answer)
            metrics = {
                "held_out_mean": measured.mean,
                "held_out_worst": measured.worst,
                "held_out_failed": measured.failed,
            }
            self.tracker.finish_study(
                tracking.Study(key, key, description=description, is_method=True),
                _loggable({**measured.parameters, **derived(measured)}),
                metrics,
                recommended=is_answer,
                origin=(measured.trial.study, measured.trial.number) if measured.trial else None,
            )

    def add_results(self, result: TuningResult, files: Sequence[Path]) -> None:
        """Attach the files to the tuning's page, with its summary and a guide to its tables."""
        text = f"{result.to_markdown()}\n\n{self.legend.of_tuning(self.stages)}"
        self.tracker.log_results(files, text)

    def _study(self, stage: Stage) -> tracking.Study:
        description = self.legend.of_stage(stage)
        return tracking.Study(stage.name, stage.name, self.kappa, description=description)


def _method_text(measured: Measurement, is_answer: bool) -> str:
    opening = "This method was measured for comparison, and is not the answer."
    if is_answer:
        opening = "This is the answer, as in `tune.json`."
    if not measured.parameters:
        return opening
    # Indented and not fenced, so that a user's text cannot break out of the block.
    return f"{opening} Its parameters are:\n\n    {printable(as_keywords(measured.parameters))}"


def _loggable(parameters: Mapping[str, Any]) -> dict[str, float | str]:
    """Return the parameters as numbers or text. Lists, such as row scales, are left out."""
    loggable: dict[str, float | str] = {}
    for name, value in parameters.items():
        if type(value) in (int, float):
            loggable[name] = value
        elif not isinstance(value, list):
            loggable[name] = str(value)
    return loggable
