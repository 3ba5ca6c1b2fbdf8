"""A sweep without Ray, for measuring the search itself. The trials and the journal are real."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from search.rates.objective import TrialRecord, best_record
from search.settings.config import Config
from search.space import Problem
from search.studies.journal import Journal
from search.studies.loop import run_studies
from search.sweep.searching import study_plans


class InProcessPool:
    """Answers in a seeded random order, as so many workers of uneven speed would."""

    def __init__(self, workers: int = 1, order_seed: int = 0) -> None:
        self.workers = workers
        self._tasks: list[tuple[Any, Callable[[Any], Any], Any]] = []
        self._random = random.Random(order_seed)

    def submit(self, key: Any, function: Callable[[Any], Any], item: Any, *limits: Any) -> None:
        self._tasks.append((key, function, item))

    def collect(self) -> list[tuple[Any, Any]]:
        key, function, item = self._tasks.pop(self._random.randrange(len(self._tasks)))
        return [(key, function(item))]

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return [function(item) for item in items]


@dataclass(frozen=True)
class Searched:
    problem: Problem
    records: list[TrialRecord]
    ended: str | None

    @property
    def best(self) -> TrialRecord:
        return best_record(self.records)


def sweep(config: Config, folder: Path, pool: Any = None) -> list[Searched]:
    folder.mkdir(parents=True, exist_ok=True)
    plans = study_plans(config)
    studies = run_studies(plans, Journal(folder / "optuna.log"), pool or InProcessPool())
    return [
        Searched(plan.problem, [TrialRecord.of(plan.problem, t) for t in study.trials], study.ended)
        for plan, study in zip(plans, studies, strict=True)
    ]
