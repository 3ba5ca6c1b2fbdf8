"""The safeguard that keeps ADMM's guarantees: it allows accelerated steps only while they gain.

An accelerated step is called free. Where none is allowed, the solver takes a safe step, which is
one of relaxed ADMM. Progress is measured by the merit, a norm of the primal and dual residuals.

docs/solve-proof.md in admm-tune has the theorems. Safeguards of this kind go back to SuperMann
(Themelis and Patrinos), SCS (Zhang, O'Donoghue and Boyd) and a2dr (Fu, Zhang and Boyd).
"""

import math
from abc import ABC, abstractmethod

from .sample import Sample, Vector

SAFE_RELAXATION = 1.8
RATE_SLACK = 10.0  # how far free steps may lag behind the proven rate
CONVERGENCE_SLACK = 1000.0  # how many free steps may pass with no progress, without m and L
MAX_RESTARTS = 100


def best_step(m: float, L: float) -> float:
    """Return 1/sqrt(m L), the step size with the best worst-case rate."""
    return 1 / (math.sqrt(m) * math.sqrt(L))


def contraction_gap(m: float, L: float, step: float) -> float:
    """Return 1 - delta, where delta is the contraction factor of Peaceman-Rachford splitting.

    That is for this step size, an m-strongly convex and L-smooth f, and a convex g.
    """
    return min(2 * step * m / (1 + step * m), 2 / (1 + step * L))


def proven_rate(m: float, L: float, step: float) -> float:
    """Return the worst-case rate of ADMM at this step size and the relaxation SAFE_RELAXATION.

    Each such iteration multiplies the merit (a norm of the residuals) by at most this.
    """
    return 1 - SAFE_RELAXATION / 2 * contraction_gap(m, L, step)


class Safeguard(ABC):
    """Keeps the iteration with the least merit (norm of residuals), and can fall back to it.

    The fallback, or safe step, is one iteration of relaxed ADMM from there, at the safeguard's own
    step size.
    """

    rate: float | None = None

    def __init__(self, first: Sample, step: float) -> None:
        self.step = step
        self.best = first

    def merit(self, sample: Sample) -> float:
        """Return |p - step d| + |p + step d|, for the primal residual p and the dual residual d.

        `step` is the safeguard's own. An allowance for rounding is added, so that a residual that
        was rounded to 0 does not pass for progress.
        """
        return 2 * max(1, self.step / sample.step) * (sample.norm_residual + sample.rounding)

    def record(self, sample: Sample, was_free: bool) -> None:
        # A safe step never raises the merit. Where rounding does, it must not be taken again.
        if not was_free or self.merit(sample) < self.merit(self.best):
            self.best = sample

    def safe_step(self) -> tuple[Vector, float]:
        return self.best.successor(self.step, SAFE_RELAXATION), self.step

    @abstractmethod
    def allows_free_step(self) -> bool: ...

    def error_bound(self, sample: Sample) -> float | None:
        return None


class RateSafeguard(Safeguard):
    """The safeguard that keeps a linear rate, for an f that is m-strongly convex and L-smooth.

    After k iterations the least merit (a norm of the residuals) is at most RATE_SLACK * (first
    merit) * rate^(k - 1).
    """

    def __init__(self, first: Sample, step: float, m: float, L: float) -> None:
        super().__init__(first, step)
        self.rate: float = proven_rate(m, L, step)
        self._gap = contraction_gap(m, L, step)
        self._kappa = L / m
        self._next_limit = RATE_SLACK * self.merit(first) * self.rate

    def record(self, sample: Sample, was_free: bool) -> None:
        super().record(sample, was_free)
        self._next_limit *= self.rate

    def allows_free_step(self) -> bool:
        """Return whether an accelerated step may be risked, as no progress is needed from it.

        That is so if the best residuals already meet the proven rate's limit for the next
        iteration.
        """
        return self.merit(self.best) <= self._next_limit

    def error_bound(self, sample: Sample) -> float:
        """Bound the distance of z from the solution, if the proximal maps err only by rounding."""
        if self._gap == 0:
            return math.inf
        ratio = self.step / sample.step
        delta = 1 - self._gap
        exact = (1 + ratio + delta * abs(1 - ratio)) * sample.norm_residual / self._gap
        of_results = (4 * max(1, ratio) / self._gap + 1) * sample.rounding
        # A linear solve in prox_f is exact for a gradient that is off by about epsilon L |x|.
        of_linear_solve = sample.epsilon * self._kappa * (sample.norm_z + sample.norm_residual)
        return exact + of_results + of_linear_solve


class ConvergenceSafeguard(Safeguard):
    """The safeguard that keeps convergence, for any convex f and g.

    The n-th free (accelerated) step is allowed only if the least merit (a norm of the residuals) is
    at most CONVERGENCE_SLACK * (first merit) / n. A badly guessed step size would make that merit a
    poor measure, so the safeguard starts again whenever the step size changes, up to MAX_RESTARTS
    times.
    """

    def __init__(self, first: Sample) -> None:
        super().__init__(first, first.step)
        self._restarts = 0
        self._limit = CONVERGENCE_SLACK * self.merit(first)
        self._free_steps = 0

    def record(self, sample: Sample, was_free: bool) -> None:
        restarts = sample.step != self.step and self._restarts < MAX_RESTARTS
        if restarts:
            self.step = sample.step
        super().record(sample, was_free)
        if restarts:
            self._restarts += 1
            self._limit = CONVERGENCE_SLACK * self.merit(self.best)
            self._free_steps = 0
        elif was_free:
            self._free_steps += 1

    def allows_free_step(self) -> bool:
        return self.merit(self.best) <= self._limit / (self._free_steps + 1)
