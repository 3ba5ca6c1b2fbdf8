"""The state of an ADMM run, and its iteration: accelerated if the safeguard allows, else plain."""

import numpy as np

from .assumptions import contradicts_convexity, contradicts_slopes
from .free_steps import FreeSteps
from .problem import Problem
from .safeguard import ConvergenceSafeguard, RateSafeguard, Safeguard, best_step
from .sample import Sample, Vector, norm
from .solution import Iteration, Solution, Status
from .stopping import BoundTest, ResidualTest, StoppingTest


class Solver:
    """An ADMM run. The constructor does the first iteration, and `advance` each further one.

    The run starts from y, the first input of prox_g, at the step size `step`. `slopes` is f's
    strong convexity and smoothness (m, L), or None if they give no linear rate.
    """

    def __init__(
        self,
        problem: Problem,
        free_steps: FreeSteps,
        y: Vector,
        step: float,
        *,
        slopes: tuple[float, float] | None,
        tol: float,
    ) -> None:
        self._problem = problem
        self._free_steps = free_steps
        self._slopes = slopes
        self._tol = tol
        self._largest_norm = float(np.finfo(y.dtype).max) ** 0.75
        self.refuted = False
        self.inexact = False
        self.history: list[Iteration] = []
        self.latest = problem.iterate(y, step)
        free_steps.begin(self.latest)
        self._choose_guarantee()
        self._note_iteration(safeguarded=False)

    def advance(self) -> None:
        """Run one more iteration, and test the proofs' assumptions against its outcome."""
        y, step, is_free = self._next_point()
        del self.latest  # so that its arrays and the next ones do not take memory together
        sample = self._problem.iterate(y, step)
        self.latest = sample
        is_inexact = contradicts_convexity(sample, self.best)
        if self._slopes and (is_inexact or contradicts_slopes(sample, self.best, *self._slopes)):
            self._give_up_slopes()
        else:
            self._safeguard.record(sample, is_free)
        if is_inexact:
            self.inexact = True
            self._safeguard.best = sample  # or every later sample might contradict the old one
            self._free_steps.retreat(sample)
        else:
            self._free_steps.record(sample, is_free)
        self._note_iteration(safeguarded=not is_free)

    @property
    def best(self) -> Sample:
        """The iteration with the least merit (norm of residuals), to which the proofs apply."""
        return self._safeguard.best

    def solution(self, sample: Sample, status: Status) -> Solution:
        with np.errstate(over="ignore"):  # the dual of a problem with no solution is unbounded
            dual = sample.u / sample.step
        return Solution(
            x=sample.x,
            z=self._problem.shaped(sample.z),
            dual=self._problem.shaped(dual),
            status=status,
            iterations=len(self.history),
            step=self._test.step_to_keep(sample),
            history=self.history,
            error_bound=self._safeguard.error_bound(sample),
            rate=self._safeguard.rate,
            refuted=self.refuted,
            inexact=self.inexact,
        )

    def _choose_guarantee(self) -> None:
        self._safeguard: Safeguard
        self._test: StoppingTest
        if self._slopes is None:
            self._safeguard = ConvergenceSafeguard(self.latest)
            self._test = ResidualTest(self.latest, self._tol, self._free_steps.can_take)
        else:
            step = best_step(*self._slopes)
            if not self._free_steps.can_take(step):  # the theorem holds at any step
                step = self.latest.step
            self._safeguard = RateSafeguard(self.latest, step, *self._slopes)
            self._test = BoundTest(self.latest, self._tol, self._safeguard)

    def _next_point(self) -> tuple[Vector, float, bool]:
        """Return the next input y of prox_g, its step size, and whether y is an accelerated one."""
        if self._safeguard.allows_free_step():
            y, step = self._free_steps.propose(self.latest, self._test.wanted_step)
            if norm(y) < self._largest_norm:  # which NaN is not
                return y, step, True
        y, step = self._safeguard.safe_step()
        return y, step, False

    def _give_up_slopes(self) -> None:
        self.refuted = True
        self._slopes = None
        self.history[:] = [entry._replace(error_bound=None) for entry in self.history]
        self._choose_guarantee()

    def _note_iteration(self, safeguarded: bool) -> None:
        sample = self.latest
        self.history.append(
            Iteration(
                norm_primal_residual=sample.norm_residual,
                norm_dual_residual=sample.norm_residual / sample.step,
                step=sample.step,
                error_bound=self._safeguard.error_bound(sample),
                safeguarded=safeguarded,
            )
        )
        self.status = self._test.status(sample)
