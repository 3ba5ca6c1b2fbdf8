"""Counting the iterations until Δ = ‖x_k − x*‖ / ‖x_0 − x*‖ falls below a threshold."""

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
from lasso_bench.inputs import Array, as_targets, check_number
from lasso_bench.solver.api import Status, status_of
from lasso_bench.solver.factorization import Factorization, factorize
from lasso_bench.solver.iterations import (
    ParametersLike,
    admm_steps,
    blow_up_norm,
    class_of,
    fista_steps,
    resolve_parameters,
    smoothed_prox,
)

THRESHOLD = 1e-4
MAX_ITERATIONS = 2000


def _nothing() -> None:
    return None


@dataclass(frozen=True, eq=False)
class Counts:
    """One method on several right-hand sides."""

    iterations: NDArray[np.int64]  # the step at which each converged, diverged or met the cap
    statuses: tuple[Status, ...]
    errors: Array  # Δ_k in row k, from k = 0; NaN once that column has stopped
    seconds: float  # CPU time of this thread in the steps, for all columns together

    @property
    def converged(self) -> bool:
        return all(status == "converged" for status in self.statuses)

    @property
    def mean(self) -> float | None:
        """The mean count, or None unless every column converged."""
        return float(self.iterations.mean()) if self.converged else None

    def curve(self, column: int = 0) -> Array:
        return self.errors[: self.iterations[column] + 1, column]

    def observed_rate(self, column: int = 0) -> float | None:
        """The mean factor by which Δ changed per step, over the second half of the run."""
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
    """A matrix, its right-hand sides and τ, with x* from an independent solver.

    Every method starts at x_0 = 0. A column with x* = 0 is thus solved before the first step:
    it counts 0 iterations, and `trivial` marks it. Instances can be pickled. `admm_steps` says
    what each `problem_class` runs.

    Unless x* is shown to be `unique`, Δ is the larger relative error in Fx and in τ‖x‖₁: the
    solutions are exactly the points that agree with x* in both.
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
        self.factors, self.problem_class = factorize(F, l2), problem_class
        self.B = as_targets(b, len(self.factors.F)).copy()
        if problem_class != "both":
            self.solution, self.unique = reference_solution(self.factors, self.B, self.tau)
        elif self.factors.m:
            self.solution, self.unique = smoothed_solution(self.factors, self.B, self.tau), True
        else:
            raise InputError(f"the class `both` needs m > 0, but {self.factors.hint}")
        self.trivial: NDArray[np.bool_] = np.count_nonzero(self.solution, axis=0) == 0
        self._initial_distance = np.where(self.trivial, 1.0, np.linalg.norm(self.solution, axis=0))
        self._limit = blow_up_norm(self.factors, self.factors.correlate(self.B))

    def count_admm(
        self,
        parameters: ParametersLike,
        *,
        threshold: float = THRESHOLD,
        max_iterations: int = MAX_ITERATIONS,
        progress: Callable[[], object] = _nothing,
    ) -> Counts:
        """Run ADMM with parameters as `solve` takes them."""
        problem_class = class_of(parameters, self.problem_class)
        checked = resolve_parameters(parameters, self.factors, problem_class)
        steps = admm_steps(self.factors, self.B, self.tau, checked, problem_class)
        return self.count((step.x for step in steps), threshold, max_iterations, progress)

    def count_fista(
        self,
        *,
        threshold: float = THRESHOLD,
        max_iterations: int = MAX_ITERATIONS,
        progress: Callable[[], object] = _nothing,
    ) -> Counts:
        factors, smoothed = self.factors, self.problem_class == "both"
        prox = smoothed_prox(factors, self.tau, 1 / factors.L) if smoothed else None
        return self.count(
            fista_steps(factors, self.B, self.tau, prox), threshold, max_iterations, progress
        )

    def count(
        self,
        iterates: Iterator[Array],
        threshold: float = THRESHOLD,
        max_iterations: int = MAX_ITERATIONS,
        progress: Callable[[], object] = _nothing,
    ) -> Counts:
        """Score any method, given its iterates x_1, x_2, … in the shape of `solution`."""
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
                diverged |= running & ~(distance <= self._limit)
                running &= ~diverged & ~(errors[-1] < threshold)
        statuses = tuple(map(status_of, diverged, running))
        return Counts(iterations, statuses, np.array(errors), seconds)

    def error(self, x: Array) -> Array:
        """Δ for each column."""
        return self._error(x, np.linalg.norm(x - self.solution, axis=0))

    def _error(self, x: Array, distance: Array) -> Array:
        if self.unique:
            return distance / self._initial_distance
        F, best = self.factors.F, self.solution
        fit = np.linalg.norm(F @ (x - best), axis=0) / np.linalg.norm(F @ best, axis=0)
        size = abs(abs(x).sum(axis=0) / abs(best).sum(axis=0) - 1)
        return np.maximum(fit, size) if self.tau else fit
