"""Propose ADMM's next point and step size, by Anderson acceleration and an adaptive step.

Such a proposal is called a free step, as no proof constrains it. The safeguard decides whether it
is taken.
"""

import math

import numpy as np

from .anderson import Anderson
from .constants import Constants
from .sample import Sample, Vector
from .step_rule import StepRule

_DEEPEST_RETREAT = 1 / 64  # as a share of the step at which a map first proved inexact
_RECOVERY = 1.1  # of the limit on the step, in each iteration with no such sign


class FreeSteps:
    """Proposes iterates by Anderson acceleration, at a step that adapts if `adapt` is True."""

    def __init__(self, constants: Constants, memory: int, adapt: bool) -> None:
        self._constants = constants
        self._memory = memory
        self._adapt = adapt
        self._retreat_limit = math.inf
        self._least_retreat_limit = 0.0

    def begin(self, first: Sample) -> None:
        self._anderson = Anderson(self._memory, first, self._constants)
        self._rule = StepRule(first, self._constants) if self._adapt else None
        # Without a solution the step would run off until the user's functions overflow.
        reach = first.epsilon**-2 if self._adapt else 1.0
        self._least_step = first.step / reach
        self._largest_step = first.step * reach
        self._step = first.step
        with np.errstate(all="ignore"):
            self._anderson.add(first)

    def record(self, sample: Sample, was_free: bool) -> None:
        """Remember an iteration's outcome and update the step, or discard a harmful extrapolation.

        `was_free` says whether the iteration started from a point that `propose` gave.
        """
        self._retreat_limit *= _RECOVERY
        # An overflow here only spoils a proposal, and the solver checks each before it is used.
        with np.errstate(all="ignore"):
            was_extrapolated = was_free and len(self._anderson) > 1
            is_worse = self._anderson.growth(sample) > self._constants.rejection_factor
            if was_extrapolated and is_worse:
                self._anderson.keep_only_newest()
                return
            self._anderson.add(sample)
            self._step = self._rule.next_step(sample) if self._rule else sample.step

    def retreat(self, sample: Sample) -> None:
        """Forget past iterations and halve the step for a while, as a proximal map seems inexact.

        An inner solver that stops early is more accurate at a shorter step.
        """
        with np.errstate(all="ignore"):
            self._anderson.add(sample)
        self._anderson.keep_only_newest()
        self._least_retreat_limit = self._least_retreat_limit or _DEEPEST_RETREAT * sample.step
        self._retreat_limit = max(sample.step / 2, self._least_retreat_limit)

    def can_take(self, step: float) -> bool:
        return self._least_step <= step <= self._largest_step

    def propose(self, latest: Sample, wanted_step: float | None) -> tuple[Vector, float]:
        """Return the next input y of prox_g, and the step size to use with it.

        `wanted_step` is the step size that the stopping test asks for, if it asks for one.
        """
        step = min(wanted_step or self._step, self._retreat_limit, self._largest_step)
        self._step = max(step, self._least_step)
        with np.errstate(all="ignore"):
            self._anderson.set_step(self._step)
            if wanted_step not in (None, latest.step):
                # The same z and dual, as relaxing with a much longer step would overshoot.
                return latest.successor(self._step, relaxation=0), self._step
            return self._anderson.extrapolate(), self._step
