"""Solve a scaled quadratic program approximately with Clarabel, an interior-point solver."""

from typing import NamedTuple

import clarabel
import numpy as np
import scipy.sparse as sp

from search.tuning.qp.problem import Array
from search.tuning.qp.reference.scaled_problem import ScaledQp

# Where x is about 1, a bound beyond this is loose, and would swamp Clarabel's termination tests.
LOOSE_BOUND = 1e3
_TOLERANCE = 1e-11


class ClarabelResult(NamedTuple):
    """Clarabel's last iterate, x followed by y, and its status. Neither has been verified."""

    point: Array
    status: clarabel.SolverStatus

    @property
    def claims_infeasible(self) -> bool:
        return self.status in (
            clarabel.SolverStatus.PrimalInfeasible,
            clarabel.SolverStatus.AlmostPrimalInfeasible,
        )

    @property
    def claims_unbounded(self) -> bool:
        return self.status in (
            clarabel.SolverStatus.DualInfeasible,
            clarabel.SolverStatus.AlmostDualInfeasible,
        )


def solve_with_clarabel(problem: ScaledQp) -> ClarabelResult:
    """Run Clarabel on a scaled quadratic program, with loose bounds tightened to ±LOOSE_BOUND."""
    is_equality = problem.l == problem.u
    equalities = np.flatnonzero(is_equality)
    with_upper_bound = np.flatnonzero(np.isfinite(problem.u) & ~is_equality)
    with_lower_bound = np.flatnonzero(np.isfinite(problem.l) & ~is_equality)

    # Clarabel takes equalities and then rows of Ax ≤ b, so a lower bound becomes −Ax ≤ −l.
    rows = np.concatenate([equalities, with_upper_bound, with_lower_bound])
    signs = np.r_[np.ones(len(equalities) + len(with_upper_bound)), -np.ones(len(with_lower_bound))]
    selection = sp.csc_matrix(
        (signs, (np.arange(len(rows)), rows)), shape=(len(rows), len(is_equality))
    )
    b = np.where(signs > 0, problem.u[rows], -problem.l[rows]).clip(max=LOOSE_BOUND)
    cones = [
        clarabel.ZeroConeT(len(equalities)),
        clarabel.NonnegativeConeT(len(rows) - len(equalities)),
    ]

    P = sp.triu(problem.P, format="csc")
    A = selection @ problem.A
    solution = clarabel.DefaultSolver(P, problem.q, A, b, cones, _settings()).solve()
    y = selection.T @ np.array(solution.z)
    return ClarabelResult(np.nan_to_num(np.r_[solution.x, y]), solution.status)


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = _TOLERANCE
    settings.tol_gap_rel = _TOLERANCE
    settings.tol_feas = _TOLERANCE
    return settings
