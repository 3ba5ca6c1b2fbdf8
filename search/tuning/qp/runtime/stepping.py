"""Real OSQP, stepped from outside, for the search's estimates and for the curves of residuals."""

from typing import Any

import numpy as np
import osqp

from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.residuals import norm, residual
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.settings import OsqpSettings


class SteppedSolver:
    """OSQP with a setting, seen in the user's units. It never stops by itself."""

    def __init__(self, setting: OsqpSettings, qp: Qp) -> None:
        self._setting, self._scale, self.qp, self._At = setting, setting.row_scale, qp, qp.A.T
        self.osqp = osqp.OSQP(algebra="builtin")
        P, A = qp.P.copy(), qp.scaled_rows(self._scale)
        bounds = self._scale * qp.l, self._scale * qp.u
        settings = {**setting.settings, "check_termination": 0, "eps_abs": 1e30}
        self.osqp.setup(P, qp.q, A, *bounds, verbose=False, **settings)
        self.rho = self.osqp.settings.rho

    def started_on(self, sample: ReferenceSolution) -> "SteppedSolver":
        """This solver with the sample's vectors, or a new one if its matrices differ."""
        qp, (x, y) = sample.qp, sample.first_iterate
        solver = self if qp.shares_matrices_with(self.qp) else SteppedSolver(self._setting, qp)
        solver.qp = qp
        solver.osqp.update(q=qp.q.copy(), l=self._scale * qp.l, u=self._scale * qp.u)
        solver.osqp.warm_start(np.array(x), y / self._scale)
        return solver

    def advance(self, iterations: int) -> tuple[Array, Array, Any]:
        """x, y, and OSQP's information, which the next call overwrites."""
        if self.osqp.settings.max_iter != iterations:
            self.osqp.update_settings(max_iter=iterations)
        core = self.osqp._solver  # OSQP.solve copies its results at the cost of many iterations
        core.solve()
        info, solution = core.info, core.solution
        if info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            raise KeyboardInterrupt
        return np.array(solution.x), solution.y * self._scale, info

    def residual(self, x: Array, y: Array, floor: float) -> float:
        """OSQP keeps its z to itself, but a row with more than rounding in y is at its bound."""
        qp, Ax = self.qp, self.qp.A @ x
        noise = 1e-12 * (norm(Ax) + floor) * self.rho * self._scale**2
        z = np.where(y > noise, qp.u, np.where(y < -noise, qp.l, Ax.clip(qp.l, qp.u)))
        return float(residual(floor, qp.P @ x, qp.q, self._At @ y, Ax, z))


def residual_curve(
    setting: OsqpSettings, sample: ReferenceSolution, floor: float, iterations: int
) -> Array:
    """The residual of each iterate.

    A solve of one iteration never reaches the iteration at which ρ adapts. So OSQP's rule is
    applied here to OSQP's estimate, which gives the iterates of one long solve.
    """
    solver = SteppedSolver(setting, sample.qp).started_on(sample)
    settings, residuals = solver.osqp.settings, []
    factor = settings.adaptive_rho_tolerance
    for step in range(1, iterations + 1):
        x, y, info = solver.advance(1)
        residuals.append(solver.residual(x, y, floor))
        is_due = settings.adaptive_rho and step % settings.adaptive_rho_interval == 0
        if is_due and not solver.rho / factor <= info.rho_estimate <= solver.rho * factor:
            solver.rho = info.rho_estimate
            solver.osqp.update_settings(rho=solver.rho)
    return np.array(residuals)
