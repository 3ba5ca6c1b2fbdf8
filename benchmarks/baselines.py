"""What `certify` is compared with. Neither baseline checks its answer exactly."""

import math
import warnings

import cvxpy as cp
import numpy as np

from certifier.algorithms import a_admm

ORDER, TOLERANCE = 4, 1e-4


def plain_cvxpy_rate(kappa: float, nu1: float, nu2: float, alpha: float) -> float:
    """The Zames–Falb test as one would first write it: a new model at each bisection step."""
    low, high = 0.0, 1.5
    while high - low > TOLERANCE:
        rho = (low + high) / 2
        low, high = (low, rho) if _has_margin(kappa, nu1, nu2, alpha, rho) else (rho, high)
    return high


def _has_margin(kappa: float, nu1: float, nu2: float, alpha: float, rho: float) -> bool:
    system = a_admm.ozf_system(nu1 * kappa, 1, nu2, alpha)  # inputs scaled by nu1
    A, B, C, D = (np.array(M, dtype=float) for M in (system.A, system.B, system.C, system.D))
    size = len(A) + 4 * ORDER
    z = np.eye(size + 2)
    xi, past, w = z[: len(A)], z[len(A) : size].reshape(2, 2, ORDER, -1), z[size:]
    v, m, L = C @ xi + D @ w, nu1, nu1 * kappa
    pairs = [((L * v[0] - w[0]) / (1 + L), (w[0] - m * v[0]) / (1 + m)), (v[1], w[1])]

    P, margin = cp.Variable((size, size), symmetric=True), cp.Variable()
    following, supply, total, constraints = [A @ xi + B @ w], 0, 0, []
    weights = rho ** (-2.0 * np.arange(1, ORDER + 1))
    for (p, q), (past_p, past_q) in zip(pairs, past, strict=True):
        h, c, a = cp.Variable(), cp.Variable(ORDER, nonpos=True), cp.Variable(ORDER, nonpos=True)
        following += [p[None], past_p[:-1], q[None], past_q[:-1]]
        supply += h * np.outer(p, q) + cp.outer(c @ past_p, q) + cp.outer(p, a @ past_q)
        total += h - cp.sum(c) - cp.sum(a)
        constraints += [
            h + weights @ c + cp.sum(a) >= margin,
            h + cp.sum(c) + weights @ a >= margin,
        ]
    step, now = np.vstack(following), z[:size]
    lmi = step.T @ P @ step - rho**2 * now.T @ P @ now + supply
    constraints += [(lmi + lmi.T) / 2 << -margin * z, P >> margin * np.eye(size), total == 1]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cp.Problem(cp.Maximize(margin), constraints).solve(solver="CLARABEL", max_threads=1)
    except cp.SolverError:
        return False
    return margin.value is not None and margin.value > 0


def autolyap_rate(kappa: float, step: float, alpha: float, three_terms: bool = False) -> float:
    """AutoLyap's rate for Douglas–Rachford, or for Davis–Yin with a convex, 1-smooth third term.

    It reports ρ², so its tolerance is twice ours.
    """
    from autolyap import IterationIndependent, SolverOptions
    from autolyap.algorithms import DavisYin, DouglasRachford
    from autolyap.problemclass import Convex, InclusionProblem, SmoothConvex, SmoothStronglyConvex

    f = SmoothStronglyConvex(mu=1.0, L=kappa)
    if three_terms:
        problem = InclusionProblem([f, SmoothConvex(L=1.0), Convex()])
        algorithm = DavisYin(gamma=step, lambda_value=alpha)
    else:
        problem = InclusionProblem([f, Convex()])
        algorithm = DouglasRachford(gamma=step, lambda_value=alpha, type="function")
    linear = IterationIndependent.LinearConvergence
    P, p, T, t = linear.get_parameters_distance_to_solution(algorithm)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = linear.bisection_search_rho(
            problem,
            algorithm,
            P,
            T,
            p=p,
            t=t,
            S_equals_T=True,
            s_equals_t=True,
            remove_C3=True,
            tol=2 * TOLERANCE,
            solver_options=SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL"),
            verbosity=0,
        )
    return math.nan if found["rho"] is None else math.sqrt(found["rho"])
