"""Define what the search needs of a kind of settings, whether with a row scale or plain."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.settings import Kind, OsqpSettings, Termination
from search.tuning.stage import Point


class SettingsSpace(Protocol):
    """The settings of one kind, as a function of the numbers that Optuna proposes."""

    kind: ClassVar[Kind]

    def setting(self, point: Point) -> OsqpSettings: ...

    def termination(self, point: Point, usual: Termination) -> Termination:
        """Return the family's usual termination test, with any change that the point makes."""

    def explained(self, point: Point) -> Mapping[str, Any]:
        """Return the point as parameters that a user can read in MLflow."""

    def estimator(self, samples: Sequence[ReferenceSolution]) -> IterationEstimator:
        """Return the quickest way to count the iterations of such settings on these instances."""

    def softer_than(self, stalling: OsqpSettings) -> "SettingsSpace | None":
        """Return a space with lower penalties than settings that stall in float, or None."""
