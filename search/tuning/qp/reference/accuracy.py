"""Say how accurate OSQP's answers must be, so that methods are compared at equal true error."""

from dataclasses import dataclass, replace

import numpy as np

from search.tuning.qp.options import MAX_TOLERANCE
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.residuals import max_norm, target_error
from search.tuning.qp.reference.solution import ReferenceSolution

_SHARE_OF_MAX_ERROR = 0.5  # the margin for instances that were not seen
_MUCH_LESS_ACCURATE = 5  # times the error of another method
_NEGLIGIBLE_ERROR = 30  # times the tolerance: this is what a user who chose it must expect


@dataclass(frozen=True)
class ErrorTarget:
    """The largest error to aim for on the training instances.

    `distance` bounds |x − x*| in the user's units. Where the user gave no such bound, or x is not
    unique, `relative` bounds the error that `ProblemScales.error` defines.

    A test may be loosened up to the tolerance `loosest`, if that is given.
    """

    relative: float
    distance: float | None = None
    loosest: float | None = None

    @classmethod
    def of(
        cls, tolerance: float, max_error: float | None = None, rival_error: float | None = None
    ) -> "ErrorTarget":
        """Return the target for a user's options.

        `rival_error` is the largest relative error of a method to compare with. Without a
        `max_error`, the target is then never much above it.
        """
        relative = target_error(tolerance)
        if max_error is not None:
            return cls(relative, _SHARE_OF_MAX_ERROR * max_error, MAX_TOLERANCE)
        if rival_error is not None:
            comparable = max(_MUCH_LESS_ACCURATE * rival_error, _NEGLIGIBLE_ERROR * tolerance)
            relative = min(relative, comparable)
        return cls(relative)

    @property
    def may_loosen(self) -> bool:
        """Whether the error alone decides the tolerance, which may then exceed the user's."""
        return self.loosest is not None

    def after_defaults_needed(self, tolerance: float) -> "ErrorTarget":
        """Return this target for tuned settings, given the loosest tolerance of OSQP's defaults.

        Beyond that tolerance, the defaults have shown an iterate that passes the test and is far
        from the solution. Fast settings meet such an iterate too, but so rarely that the training
        instances may have none. So they are not trusted with a much looser test.
        """
        return replace(self, loosest=min(tolerance / _SHARE_OF_MAX_ERROR, MAX_TOLERANCE))

    def ratio(self, error: float | None, distance: float | None) -> float:
        """Return an answer's error over its target. It is 0 where the error is not known."""
        if self.distance is not None and distance is not None:
            return distance / self.distance
        return (error or 0.0) / self.relative


def distance_to_solution(reference: ReferenceSolution | None, x: Array) -> float | None:
    """Return the largest |x − x*|, or None unless x is finite and x* is known and unique."""
    if reference is None or not reference.is_determined or not np.isfinite(x).all():
        return None
    return float(max_norm(x - reference.x))


def constraint_violation(qp: Qp, x: Array) -> float | None:
    """Return how far Ax is outside its bounds in the worst row, or None if x is not finite."""
    Ax = qp.A @ x
    if not np.isfinite(Ax).all():
        return None
    return float(np.maximum(qp.l - Ax, Ax - qp.u).max(initial=0))
