"""Decide when ADMM has converged or stalled, by a proven error bound or by relative residuals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .safeguard import RateSafeguard
from .sample import Sample, Vector, norm
from .solution import Status

_PATIENCE = 100  # iterations without progress, close to the noise, before it is called a stall
_CLOSE_TO_NOISE = 100.0
_LOOSEST_TOLERANCE = 1e-3  # to which rounding may loosen the test of the residuals
_GROWTH = 1.01  # of a norm, that tells an earlier iterate from the present one
_PROGRESS = 0.1  # by which the residuals must have fallen since such an iterate
_FALL = 1e-4  # by which a negligible variable must shrink further, to be taken for 0
_DRIFT = 10.0  # how many tolerances the other variable may move meanwhile


class StoppingTest(ABC):
    """Decides after each iteration whether the run has converged, has stalled or goes on.

    `wanted_step` is the step size that the test needs for the next iteration, or None if any does.
    """

    def __init__(self, first: Sample, tol: float) -> None:
        self.tol = tol
        self.wanted_step: float | None = None
        self._first_size = first.size
        self._least_residual = math.inf
        self._idle = 0

    def status(self, sample: Sample) -> Status:
        # If z* and the dual are both 0, only the start gives a scale.
        if sample.size <= sample.epsilon**2 * self._first_size:
            return Status.CONVERGED
        status = self._test(sample)
        if status is Status.RUNNING and self._has_stalled(sample):
            return Status.STALLED
        return status

    def step_to_keep(self, sample: Sample) -> float:
        """Return the step for a warm start, ignoring any step that only the test asked for."""
        return sample.step

    @abstractmethod
    def _test(self, sample: Sample) -> Status: ...

    def _has_stalled(self, sample: Sample) -> bool:
        residual = sample.norm_residual / sample.noise
        if residual < 0.9 * self._least_residual:
            self._least_residual = residual
            self._idle = 0
        elif residual <= _CLOSE_TO_NOISE:
            self._idle += 1
        return self._idle >= _PATIENCE


class BoundTest(StoppingTest):
    """The stopping test if m and L are known, which uses the proven bound on the error.

    It needs |z - z*| <= tol |z| for the solution z*, or that z* is 0 up to rounding.
    """

    def __init__(self, first: Sample, tol: float, safeguard: RateSafeguard) -> None:
        super().__init__(first, tol)
        self._safeguard = safeguard

    def _test(self, sample: Sample) -> Status:
        if self._safeguard.error_bound(sample) <= self.tol * sample.norm_z:
            return Status.CONVERGED
        if sample.norm_residual > sample.noise:
            return Status.RUNNING
        # Rounding weighs least on the bound at the safeguard's step, so finish there.
        self.wanted_step = self._safeguard.step
        if sample.step != self.wanted_step:
            return Status.RUNNING
        if sample.norm_z <= sample.noise:
            return Status.CONVERGED
        if sample.norm_residual <= sample.rounding / 4:
            return Status.STALLED
        return Status.RUNNING


class _Norms(NamedTuple):
    """The norms of one iteration's variables and residuals."""

    primal: float  # a bound on Ax and z
    dual: float  # a bound on the subgradients of f and g
    primal_residual: float
    dual_residual: float


@dataclass(frozen=True)
class _Suspicion:
    """A snapshot from when z or the dual became so small beside the other that it may be 0."""

    dual_is_negligible: bool
    norm: float  # of the negligible variable
    norm_with_residual: float
    other: Vector  # the other variable: z, or u at this step
    step: float


class ResidualTest(StoppingTest):
    """The stopping test without m and L: |Ax - z| <= tol |z| and |dual residual| <= tol |dual|.

    Without a solution the variables grow without end, which alone makes these ratios small. So the
    residuals must also be well below those of every iterate that was smaller.

    If z* or the dual is 0, one ratio never gets small. But a variable also looks negligible beside
    the other when the step is far off. So the test then asks for steps that would magnify it, and
    takes it for 0 only if it goes on shrinking while the other stays in place.
    """

    def __init__(self, first: Sample, tol: float, can_take: Callable[[float], bool]) -> None:
        super().__init__(first, tol)
        self._can_take = can_take
        self._norms: list[_Norms] = []
        self._suspicion: _Suspicion | None = None
        self._step_before_suspicion: float | None = None

    def step_to_keep(self, sample: Sample) -> float:
        return self._step_before_suspicion or sample.step

    def _test(self, sample: Sample) -> Status:
        self.wanted_step = None
        residual = sample.norm_residual + sample.rounding
        margin = sample.norm_residual + sample.noise
        self._norms.append(
            _Norms(
                primal=sample.norm_z + margin,
                dual=(sample.norm_u + margin) / sample.step,
                primal_residual=residual,
                dual_residual=residual / sample.step,
            )
        )
        if self._residuals_are_small(sample) and not self._has_only_grown(sample.step):
            return Status.CONVERGED
        return Status.RUNNING

    def _residuals_are_small(self, sample: Sample) -> bool:
        smaller, larger = sorted((sample.norm_z, sample.norm_u))
        is_visible = sample.noise <= _LOOSEST_TOLERANCE * smaller
        if is_visible and sample.norm_residual <= max(self.tol * smaller, sample.noise):
            self._suspicion = self._step_before_suspicion = None
            return True

        negligible = max(self.tol * larger, sample.noise)
        if sample.norm_residual <= negligible and (smaller <= negligible or not is_visible):
            return self._is_zero(sample, negligible)
        self._suspicion = self._step_before_suspicion = None
        return False

    def _has_only_grown(self, step: float) -> bool:
        """Return whether the relative residuals are small only because the variables have grown.

        That is so if an earlier iterate with a smaller norm had residuals that were about as small.
        """
        now = self._norms[-1]
        return any(
            now.primal_residual > _PROGRESS * max(then.primal_residual, step * then.dual_residual)
            for then in self._norms
            if now.primal > _GROWTH * then.primal or now.dual > _GROWTH * then.dual
        )

    def _is_zero(self, sample: Sample, negligible: float) -> bool:
        """Return whether the smaller of z and the dual, now negligible, is 0 at the solution."""
        dual_is_negligible = sample.norm_u < sample.norm_z
        if dual_is_negligible:
            small = sample.norm_u / sample.step
            other = sample.z
            with_residual = [norms.dual for norms in self._norms[-2:]]
        else:
            small = sample.norm_z
            other = sample.u
            with_residual = [norms.primal for norms in self._norms[-2:]]
        self._step_before_suspicion = self._step_before_suspicion or sample.step
        then = self._suspicion
        if then is None or _distance(then, sample) > _DRIFT * negligible:
            self._suspicion = _Suspicion(
                dual_is_negligible,
                norm=small,
                norm_with_residual=with_residual[-1],
                other=other,
                step=sample.step,
            )
            return False
        # Each on its own, since a falling residual can hide a variable that is tiny but stays.
        has_vanished = (
            min(sample.norm_z, sample.norm_u) <= sample.noise or small <= _FALL * then.norm
        )
        if has_vanished and with_residual[-1] <= _FALL * then.norm_with_residual:
            return True

        magnifying_step = sample.step * (10 if dual_is_negligible else 0.1)
        if not self._can_take(magnifying_step):
            return sample.norm_residual <= sample.noise
        is_shrinking_anyway = with_residual[-1] < 0.9 * with_residual[0]
        self.wanted_step = sample.step if is_shrinking_anyway else magnifying_step
        return False


def _distance(suspicion: _Suspicion, sample: Sample) -> float:
    """Return how far the larger of z and the scaled dual has moved since `suspicion` was noted."""
    if suspicion.dual_is_negligible:
        return norm(sample.z - suspicion.other)
    return norm(sample.u - sample.step / suspicion.step * suspicion.other)
