"""Count a LASSO solver's iterations until its relative distance to the solution is small."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certifier.support.errors import InputError
from certifier.support.limits import whole_number
from certifier.support.text import short_repr
from lasso_bench.benchmark.reference import reference_solution, smoothed_solution
from lasso_bench.inputs import Array, Mask, as_targets, check_number
from lasso_bench.solver.factorization import Factorization, factorize
from lasso_bench.solver.iterations import admm_steps, divergence_norm, fista_steps
from lasso_bench.solver.parameters import ParametersLike, problem_class_of, resolve_parameters
from lasso_bench.solver.proximal import smoothed_prox
from lasso_bench.solver.solution import Status, status_of

THRESHOLD = 1e-4
MAX_ITERATIONS = 2000


def _do_nothing() -> None:
    return None


@dataclass(frozen=True, eq=False)
class Counts:
    """The iteration counts and error histories of one method, for each right-hand side."""

    iterations: NDArray[np.int64]  # the step at which each converged, diverged or met the cap
    statuses: tuple[Status, ...]
    errors: Array  # the relative error Δ_k in row k, from k = 0; NaN once a column has stopped
    seconds: float  # CPU time of this thread in the steps, for all columns together

    @property
    def converged(self) -> bool:
        return all(status == "converged" for status in self.statuses)

    @property
    def mean(self) -> float | None:
        """The mean number of iterations, or None unless every right-hand side converged."""
        return float(self.iterations.mean()) if self.converged else None

    def curve(self, column: int = 0) -> Array:
        """Return the relative errors Δ_0, Δ_1, … of one right-hand side, up to its last step."""
        return self.errors[: self.iterations[column] + 1, column]

    def observed_rate(self, column: int = 0) -> float | None:
        """Return the observed convergence rate of one right-hand side, over its run's second half.

        That is the geometric mean of the ratios of successive errors. Return None if the run is too
        short, or its error is not finite.
        """
        curve = self.curve(column)
        tail = curve[(len(curve) - 1) // 2 :]
        if len(tail) < 2:
            return None
        rate = float(tail[-1] / tail[0]) ** (1 / (len(tail) - 1))
        return rate if math.isfinite(rate) else None

    def __repr__(self) -> str:
        return short_repr(
            self, mean=self.mean, converged=self.converged, targets=len(self.statuses)
        )


class Instance:
    """A LASSO problem with its solution x* from an independent solver, for counting iterations.

    Every method starts at x_0 = 0. A right-hand side with x* = 0 is thus solved before the first
    step: it counts 0 iterations, and `trivial` marks it. Instances can be pickled. `problem_class`
    says how the objective is split into ADMM's two terms; see `admm_steps`.

    The error is Δ = ‖x − x*‖ / ‖x*‖ if x* is shown to be `unique`. Otherwise Δ is the larger of the
    relative errors in Fx and in τ‖x‖₁: the solutions are the points that agree with x* in both.
    """

    def __init__(
        self,
        F: "ArrayLike | Factorization",
        b: ArrayLike,
        tau: float,
        *,
        l2: float = 0.0,
        problem_class: str = "standard",
    ) -> None:
        self.tau = check_number("tau", tau)
        self.factors = factorize(F, l2)
        self.problem_class = problem_class
        self.B = as_targets(b, len(self.factors.F)).copy()
        if problem_class != "both":
            self.solution, self.unique = reference_solution(self.factors, self.B, self.tau)
        elif self.factors.m:
            self.solution = smoothed_solution(self.factors, self.B, self.tau)
            self.unique = True
        else:
            raise InputError(f"the class `both` needs m > 0, but {self.factors.hint}")
        self.trivial: Mask = np.count_nonzero(self.solution, axis=0) == 0
        self._limit = divergence_norm(self.factors, self.factors.correlate(self.B))

    def count_admm(
        self,
        parameters: ParametersLike,
        *,
        threshold: float = THRESHOLD,
        max_iterations: int = MAX_ITERATIONS,
        progress: Callable[[], object] = _do_nothing,
    ) -> Counts:
        """Count the iterations that ADMM needs to bring the relative error below `threshold`.

        `parameters` names a built-in choice, or gives the step, momentum and relaxation (nu1, nu2,
        alpha) as a tuple or a mapping.
        """
        problem_class = problem_class_of(parameters, self.problem_class)
        checked = resolve_parameters(parameters, self.factors, problem_class)
        steps = admm_steps(self.factors, self.B, self.tau, checked, problem_class)
        return self.count((step.x for step in steps), threshold, max_iterations, progress)

    def count_fista(
        self,
        *,
        threshold: float = THRESHOLD,
        max_iterations: int = MAX_ITERATIONS,
        progress: Callable[[], object] = _do_nothing,
    ) -> Counts:
        """Count the iterations of FISTA with the step 1/L, for the loss's smoothness constant L."""
        prox = None
        if self.problem_class == "both":
            prox = smoothed_prox(self.factors, self.tau, step=1 / self.factors.L)
        iterates = fista_steps(self.factors, self.B, self.tau, prox)
        return self.count(iterates, threshold, max_iterations, progress)

    def count(
        self,
        iterates: Iterator[Array],
        threshold: float = THRESHOLD,
        max_iterations: int = MAX_ITERATIONS,
        progress: Callable[[], object] = _do_nothing,
    ) -> Counts:
        """Count any method's iterations until the relative error is below the threshold.

        `iterates` yields x_1, x_2, … in the shape of `solution`. `progress` is called after each.
        """
        check_number("threshold", threshold, positive=True)
        max_iterations = whole_number("max_iterations", max_iterations, 1)
        running = ~self.trivial
        diverged = np.zeros_like(running)
        iterations = np.zeros(len(running), dtype=np.int64)
        errors = [running.astype(np.float64)]
        seconds = 0.0
        with np.errstate(all="ignore"):
            while running.any() and len(errors) <= max_iterations:
                started = time.thread_time()
                x = next(iterates)
                seconds += time.thread_time() - started
                distance = np.linalg.norm(x - self.solution, axis=0)
                error = self._error(x, distance)
                errors.append(np.where(running, error, np.nan))
                iterations += running
                progress()
                diverged |= running & ~(distance <= self._limit)  # which catches NaN too
                running &= ~diverged & ~(errors[-1] < threshold)
        statuses = tuple(map(status_of, diverged, running))
        return Counts(iterations, statuses, np.array(errors), seconds)

    def error(self, x: Array) -> Array:
        """Return the relative error Δ of each column of x, against the reference solution."""
        return self._error(x, np.linalg.norm(x - self.solution, axis=0))

    def _error(self, x: Array, distance: Array) -> Array:
        if self.unique:
            return distance / np.where(self.trivial, 1.0, np.linalg.norm(self.solution, axis=0))
        F = self.factors.F
        fit_distance = np.linalg.norm(F @ (x - self.solution), axis=0)
        fit_error = fit_distance / np.linalg.norm(F @ self.solution, axis=0)
        l1_error = abs(abs(x).sum(axis=0) / abs(self.solution).sum(axis=0) - 1)
        if self.tau:
            return np.maximum(fit_error, l1_error)
        return fit_error
