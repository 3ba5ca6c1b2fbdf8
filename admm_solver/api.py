"""`solve`, which checks its arguments and runs ADMM until it converges or has to stop."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .arguments import (
    MAX_MEMORY,
    checked_slopes,
    checked_start,
    checked_tolerance,
    positive_number,
    whole_number,
)
from .constants import Constants
from .errors import InputError
from .free_steps import FreeSteps
from .problem import Problem
from .safeguard import best_step
from .solution import Solution, Status
from .solver import Solver


def solve(
    prox_f: Any,
    prox_g: Any,
    start: Any,
    *,
    m: float | None = None,
    L: float | None = None,
    operator: Any = None,
    step: float | None = None,
    tol: float = 1e-6,
    max_iterations: int = 10_000,
    adapt: bool = True,
    memory: int = 10,
    callback: Callable[[Solution], Any] | None = None,
    constants: Constants | None = None,
) -> Solution:
    """Minimise f(x) + g(z) subject to x = z, or to Ax = z, for convex f and g.

    This is ADMM with a step that adapts, and with Anderson's extrapolation. Whenever progress
    lags, a safeguard takes a step of relaxed ADMM instead. So the residuals are proven to go to 0
    if there is a solution with a multiplier. With m and L the error is proven to fall at the rate
    1 - 1.8/(sqrt(L/m) + 1). The proofs are on paper, and are for exact proximal maps.

    Parameters
    ----------
    prox_f, prox_g : callable
        `prox(v, step)` returns the x that minimises h(x) + |x - v|^2/(2 step), where h is f or g.
        An object with such a method `prox`, as in PyProximal, will do.
    start : array or Solution
        A first z of any shape, or an earlier solution. Its type of float, real or complex, is the
        one that the solver works in.
    m, L : float, optional
        f is m-strongly convex and L-smooth. With an operator they are those of f's image
        r -> min {f(x) : Ax = r}, as from `image_class`. If the iterates contradict them, a warning
        says so, and the solver goes on without them. They are also ignored, with no warning, if m
        is 0 or L is infinite.
    operator : matrix, LinearOperator or callable, optional
        The A of the constraint Ax = z. `prox_f(v, step)` must then return the x that minimises
        f(x) + |Ax - v|^2/(2 step).
    step : float, optional
        The first step, which is one over ADMM's penalty. The default is that of an earlier
        solution, or else 1/sqrt(m L), or else 1.
    tol : float
        With m and L, stop once `error_bound` is at most tol |z|. Without them, stop once the
        relative primal and dual residuals are at most tol, which bounds no error.
    max_iterations : int
        The most calls of each proximal map.
    adapt : bool
        False keeps the first step throughout, for maps in which a new step costs a factorisation.
        The proven rate is then that of this step.
    memory : int
        How many earlier iterates the extrapolation uses. Each takes three arrays of z's size.
    callback : callable, optional
        Called after each iteration with its Solution, whose x and z are read-only. Its `history`
        goes on growing with the run. The callback may return True to stop there.
    constants : Constants, optional
        Other constants for the extrapolation and the step's adaptation. The proofs hold for any.

    Returns
    -------
    Solution
        `x`, `z` and `dual`, with `converged`, `status`, `iterations` and `error_bound`.
    """
    first = checked_start(start)
    slopes = checked_slopes(m, L)
    tol = checked_tolerance(tol)
    max_iterations = whole_number("max_iterations", max_iterations, 1)
    memory = whole_number("memory", memory, 0, MAX_MEMORY)
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function that takes a Solution")
    if adapt not in (True, False):
        raise InputError(f"adapt must be True or False, not {adapt!r:.40}")
    if constants is not None and not isinstance(constants, Constants):
        raise InputError("constants must be a Constants, such as Constants(period=5)")
    problem = Problem(prox_f, prox_g, operator, first.z)

    if step is not None:
        step = positive_number("step", step)
    elif first.step is not None:
        step = first.step
    else:
        step = best_step(*slopes) if slopes else 1.0
    y = problem.flat(first.z if first.dual is None else np.asarray(first.z + step * first.dual))
    free_steps = FreeSteps(constants or Constants(), memory, adapt)
    solver = Solver(problem, free_steps, y, step, slopes=slopes, tol=tol)
    del first, y  # they are copies, and would count towards the memory

    solution = _run(solver, max_iterations, callback)
    if solution.inexact:
        warnings.warn(
            "a proximal map is not exact, or its function is not convex, so nothing is proven; "
            "if it has an inner solver, give that more iterations",
            RuntimeWarning,
            stacklevel=2,
        )
    elif solution.refuted:
        warnings.warn(
            f"the iterates contradict m = {m:g} and L = {L:g}, so there is no error bound: "
            "m is too high, L is too low, or prox_f is not exact",
            RuntimeWarning,
            stacklevel=2,
        )
    return solution


def _run(
    solver: Solver, max_iterations: int, callback: Callable[[Solution], Any] | None
) -> Solution:
    """Iterate until the solver converges, stalls or reaches the limit, or the callback stops it."""
    while True:
        is_stopped = callback is not None and _asks_to_stop(callback, solver)
        if solver.status is Status.CONVERGED:
            return solver.solution(solver.latest, Status.CONVERGED)
        if is_stopped:
            return solver.solution(solver.latest, Status.STOPPED)
        if solver.status is Status.STALLED:
            return solver.solution(solver.best, Status.STALLED)
        if len(solver.history) >= max_iterations:
            return solver.solution(solver.best, Status.MAX_ITERATIONS)
        solver.advance()


def _asks_to_stop(callback: Callable[[Solution], Any], solver: Solver) -> bool:
    now = solver.solution(solver.latest, solver.status)
    answer = callback(replace(now, x=_read_only(now.x), z=_read_only(now.z)))
    # Only a truth value, as a callback that logs may well return a count or a list.
    return isinstance(answer, bool | np.bool_) and bool(answer)


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
