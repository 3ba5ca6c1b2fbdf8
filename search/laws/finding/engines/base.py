"""Define the interface of an engine for symbolic regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from search.laws.tasks import MapTasks, Progress

# The most accurate formulas of each size, in x0, x1, ..., which are the columns of the features.
ParetoFront = list[str]


@dataclass(frozen=True)
class Regression:
    """A problem of symbolic regression: to approximate the target by formulas in the features."""

    features: np.ndarray  # one row per point
    target: np.ndarray
    max_nodes: int
    effort: float  # scales the length of the search
    seed: int


class EngineError(Exception):
    """A regression engine cannot run. The message says why, and names the engine."""


class Engine(Protocol):
    """A program for symbolic regression."""

    name: str

    def fronts(
        self, regressions: Sequence[Regression], map_tasks: MapTasks, progress: Progress
    ) -> list[ParetoFront]:
        """Return each regression's Pareto front: its best formula of each size.

        The same seed gives the same formulas.
        """
