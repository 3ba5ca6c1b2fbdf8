"""A sweep without Ray, for measuring the search itself. The trials and the journal are real."""

import random
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from search.settings.config import Config
from search.studies.journal import Journal
from search.studies.study import Study
from search.studies.loop import open_studies, run_studies


class InProcessPool:
    """Answers in a seeded random order, as workers of uneven speed would."""

    hungry = True

    def __init__(self, order_seed: int = 0) -> None:
        self._tasks: list[tuple[Any, Callable[[Any], Any], Any]] = []
        self._random = random.Random(order_seed)

    def submit(self, key: Any, function: Callable[[Any], Any], item: Any) -> None:
        self._tasks.append((key, function, item))

    def collect(self) -> list[tuple[Any, Any]]:
        key, function, item = self._tasks.pop(self._random.randrange(len(self._tasks)))
        return [(key, function(item))]

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return [function(item) for item in items]


def sweep(config: Config, folder: Path, pool: Any = None) -> list[Study]:
    folder.mkdir(parents=True, exist_ok=True)
    journal = Journal(folder / "optuna.log")
    studies = open_studies(config, journal)
    run_studies(studies, journal, pool or InProcessPool(), lambda study, records: None)
    return studies
