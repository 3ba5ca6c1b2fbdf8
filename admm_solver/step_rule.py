"""Adapt ADMM's step size to how far the primal and the dual variables have moved."""

import math

from .constants import Constants
from .sample import Sample, norm

_LONG_RUN = 200  # iterations


class StepRule:
    """Every few iterations, moves ADMM's step size towards (primal distance)/(dual distance).

    Those are the distances that the variables have moved since the last estimate. For a quadratic
    their ratio is one over a curvature, in the directions that still converge. It is blended with
    |z|/|dual|; in equal parts, the two give the step of residual balancing. Each time that the
    step's change reverses direction, the step is estimated more rarely, so that it settles.
    """

    def __init__(self, first: Sample, constants: Constants) -> None:
        self._constants = constants
        self._period = float(constants.period)
        self._last_factor = 1.0
        self._iterations = 0
        self._begin_period(first)

    def next_step(self, sample: Sample) -> float:
        self._iterations += 1
        if self._iterations - self._period_start < self._period:
            return sample.step
        factor = self._factor(sample)
        self._begin_period(sample)
        if max(factor, 1 / factor) < self._least_factor():
            return sample.step
        if (factor - 1) * (self._last_factor - 1) < 0:
            self._period *= self._constants.period_growth
        self._last_factor = factor
        return sample.step * factor

    def _least_factor(self) -> float:
        """Return the least factor by which the step is worth changing.

        It falls towards 1 in a long run, where a small change has more iterations to pay off in.
        """
        return self._constants.least_factor ** (1 / (1 + self._iterations / _LONG_RUN))

    def _begin_period(self, sample: Sample) -> None:
        # Not the sample itself, whose x would be kept alive.
        self._z = sample.z
        self._u = sample.u
        self._residual = sample.residual
        self._step = sample.step
        self._period_start = self._iterations

    def _factor(self, sample: Sample) -> float:
        """Return the factor by which the step should change, damped and within limits."""
        primal, dual = self._distances(sample)
        if not sample.noise < primal + dual < math.inf:
            return 1.0
        largest = self._constants.largest_factor
        if dual == 0:
            return largest
        sizes = _ratio_of_sizes(sample)
        weight = self._size_weight(sizes)
        estimate = (primal / dual) ** (1 - weight) * sizes**weight
        return min(max(estimate**self._constants.damping, 1 / largest), largest)

    def _distances(self, sample: Sample) -> tuple[float, float]:
        """Return how far the primal and the scaled dual variables moved since the last estimate.

        The points and subgradients of both f and g count, as one function may sit at a kink or on a
        flat piece all the while.
        """
        move = sample.z - self._z
        primal = norm(move)
        move += sample.residual
        move -= self._residual
        primal += norm(move)

        ratio = sample.step / self._step
        move = sample.u - ratio * self._u
        dual = norm(move)
        move += sample.residual
        move -= ratio * self._residual
        dual += norm(move)
        return primal, dual

    def _size_weight(self, sizes: float) -> float:
        """Return the weight of `sizes`, which is |z|/|scaled dual|, in the step's estimate.

        Late in a run, a dual that is nearly non-unique moves far without changing z. That would
        shorten the step until z stands still, so a ratio above 1 then gets more weight.
        """
        constants = self._constants
        if sizes <= 1:
            return constants.size_weight
        lateness = self._iterations**2 / (self._iterations**2 + constants.late_iteration**2)
        return (1 - lateness) * constants.size_weight + lateness * constants.late_size_weight


def _ratio_of_sizes(sample: Sample) -> float:
    """Return |z|/|u|, the primal over the scaled dual variable, clipped to [0.01, 100].

    Return 1 while either may be 0, since the step size could then run away.
    """
    if min(sample.norm_z, sample.norm_u) <= sample.norm_residual:
        return 1.0
    return min(max(sample.norm_z / sample.norm_u, 0.01), 100.0)
