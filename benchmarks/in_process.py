"""A sweep without Ray, for measuring the search itself. The trials and the journal are real."""

import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from search.cluster.in_process import InProcessPool
from search.cluster.pool import Pool
from search.rates.objective import TrialRecord, best_record
from search.settings.config import Config
from search.space import Problem
from search.studies.journal import Journal
from search.studies.loop import run_studies
from search.sweep.searching import study_plans


class ShuffledPool(InProcessPool):
    """Answers in a seeded random order, as so many workers of uneven speed would."""

    def __init__(self, workers: int = 1, order_seed: int = 0) -> None:
        super().__init__()
        self._workers, self._random = workers, random.Random(order_seed)

    @property
    def workers(self) -> int:
        return self._workers

    def collect(self) -> list[tuple[Any, Any]]:
        self._waiting.rotate(self._random.randrange(len(self._waiting)))
        return super().collect()


@dataclass(frozen=True)
class Searched:
    problem: Problem
    records: list[TrialRecord]
    ended: str | None

    @property
    def best(self) -> TrialRecord:
        return best_record(self.records)


def sweep(config: Config, folder: Path, pool: Pool | None = None) -> list[Searched]:
    folder.mkdir(parents=True, exist_ok=True)
    plans = study_plans(config)
    studies = run_studies(plans, Journal(folder / "optuna.log"), pool or InProcessPool())
    return [
        Searched(plan.problem, [TrialRecord.of(plan.problem, t) for t in study.trials], study.ended)
        for plan, study in zip(plans, studies, strict=True)
    ]
