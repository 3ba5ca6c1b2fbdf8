"""What an engine is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from search.laws.fit_domain import MapTasks, Progress

Front = list[str]  # formulas in x0, x1, ...: the columns of the features


@dataclass(frozen=True)
class Regression:
    """Find short formulas in the features that approximate the target."""

    features: np.ndarray  # one row per point
    target: np.ndarray
    max_nodes: int
    effort: float
    seed: int


class EngineError(Exception):
    """The engine cannot run. The message says why, and names the engine."""


class Engine(Protocol):
    name: str

    def fronts(
        self, regressions: Sequence[Regression], map_tasks: MapTasks, progress: Progress
    ) -> list[Front]:
        """For each regression, the best formulas of every size. The same seed gives the same."""
