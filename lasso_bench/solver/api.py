"""Solve LASSO problems by ADMM, with a stopping rule that bounds the error."""

import numpy as np
from numpy.typing import ArrayLike

from certifier.support.errors import unknown_name
from certifier.support.limits import whole_number
from lasso_bench.inputs import check_number
from lasso_bench.solver.factorization import Factorization, factorize
from lasso_bench.solver.fixed_parameters import solve_with_parameters
from lasso_bench.solver.least_squares import LeastSquares
from lasso_bench.solver.parameters import ParametersLike, problem_class_of
from lasso_bench.solver.solution import FinalState, Solution, status_of
from lasso_bench.solver.working_set import solve_on_working_sets

_PROBLEM_CLASSES = ("standard", "split")


def solve(
    F: "ArrayLike | Factorization",
    b: ArrayLike,
    tau: float,
    parameters: ParametersLike | None = None,
    *,
    l2: float = 0.0,
    tol: float = 1e-10,
    max_iterations: int = 100_000,
    problem_class: str = "standard",
) -> Solution:
    """Minimise ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖², for a vector b or for each column of a matrix.

    `parameters` names a preset (a built-in choice), or gives ADMM's step, momentum and relaxation
    (nu1, nu2, alpha) in the data's units, as a tuple or a mapping. Exactly that iteration is then
    run; pass a `Factorization` as F to reuse it across calls. With "auto" the solver chooses its
    own parameters, and skips the entries of x that stay zero. The default is "peaceman-rachford"
    where that has a linear rate, and "auto" elsewhere. `problem_class="split"`, which a mapping may
    hold too, puts the ℓ1 and l2 terms in ADMM's x-step and the least-squares loss in its z-step.

    A column has converged when its optimality conditions show that ‖x − x*‖ ≤ tol · max(‖x‖,
    ‖Fᵀb‖/L), for the solution x* and the Hessian's largest eigenvalue L. If x* may not be unique,
    the conditions must hold within tol, and the result's `error_bound` is infinite.
    """
    tau = check_number("tau", tau)
    tol = check_number("tol", tol, positive=True)
    max_iterations = whole_number("max_iterations", max_iterations, 1)
    problem_class = problem_class_of(parameters, problem_class)
    if problem_class not in _PROBLEM_CLASSES:
        raise unknown_name("problem class", str(problem_class), _PROBLEM_CLASSES)
    if parameters is None:
        F = factorize(F, l2)
        has_linear_rate = F.m > 0 and problem_class == "standard"
        parameters = "peaceman-rachford" if has_linear_rate else "auto"

    if isinstance(parameters, str) and parameters == "auto":
        # Working sets need no factorisation, but use one that is at hand.
        loss = factorize(F, l2) if isinstance(F, Factorization) else LeastSquares(F, l2)
        state = solve_on_working_sets(
            loss, loss.correlate(b), tau, tol=tol, max_iterations=max_iterations
        )
    else:
        state = solve_with_parameters(
            factorize(F, l2),
            b,
            tau,
            parameters,
            problem_class=problem_class,
            tol=tol,
            max_iterations=max_iterations,
        )
    return _to_solution(state, as_vector=np.ndim(b) == 1)


def _to_solution(state: FinalState, *, as_vector: bool) -> Solution:
    diverged = np.isnan(state.x[0])  # a column that diverged is NaN throughout
    return Solution(
        x=state.x[:, 0] if as_vector else state.x,
        status=status_of(diverged.any(), state.running.any()),
        iterations=state.iterations,
        error_bound=float(state.error_bounds.max()),
        statuses=tuple(map(status_of, diverged, state.running)),
        parameters=state.parameters,
    )
