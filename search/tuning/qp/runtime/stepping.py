"""Step OSQP a few iterations at a time, to see its iterates and their residuals on the way."""

from typing import Any

import numpy as np
import osqp

from search.tuning.osqp_interrupts import raise_if_interrupted, solving_with_osqp
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.residuals import max_norm, residual
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.settings import OsqpSettings


class SteppedSolver:
    """An OSQP solver that runs only as many iterations as it is told, in the user's units."""

    def __init__(self, settings: OsqpSettings, qp: Qp) -> None:
        self.qp = qp
        self._settings = settings
        self._scale = settings.row_scale
        self._At = qp.A.T
        never_stopping = {**settings.settings, "check_termination": 0, "eps_abs": 1e30}
        self.osqp = osqp.OSQP(algebra="builtin")
        self.osqp.setup(
            P=qp.P.copy(),
            q=qp.q,
            A=qp.scaled_rows(self._scale),
            l=self._scale * qp.l,
            u=self._scale * qp.u,
            verbose=False,
            **never_stopping,
        )
        self.rho = self.osqp.settings.rho

    def started_on(self, sample: ReferenceSolution) -> "SteppedSolver":
        """Return a solver at the sample's starting point: this one, unless the matrices differ."""
        qp = sample.qp
        solver = self if qp.shares_matrices_with(self.qp) else SteppedSolver(self._settings, qp)
        solver.qp = qp
        solver.osqp.update(q=qp.q.copy(), l=self._scale * qp.l, u=self._scale * qp.u)
        x, y = sample.first_iterate
        solver.osqp.warm_start(np.array(x), y / self._scale)
        return solver

    def advance(self, iterations: int) -> tuple[Array, Array, Any]:
        """Run more iterations. Return x, y and OSQP's `info`, which the next call overwrites."""
        if self.osqp.settings.max_iter != iterations:
            self.osqp.update_settings(max_iter=iterations)
        core = self.osqp._solver  # OSQP.solve copies its results at the cost of many iterations
        with solving_with_osqp():
            core.solve()
            info = core.info
            raise_if_interrupted(info.status_val)
        solution = core.solution
        return np.array(solution.x), solution.y * self._scale, info

    def residual(self, x: Array, y: Array, floor: float) -> float:
        """Return the residual of an iterate.

        OSQP does not show its z. It is recovered from y: a row whose multiplier is more than
        rounding noise is at its bound.
        """
        qp = self.qp
        Ax = qp.A @ x
        noise = 1e-12 * (max_norm(Ax) + floor) * self.rho * self._scale**2
        z = np.where(y > noise, qp.u, np.where(y < -noise, qp.l, Ax.clip(qp.l, qp.u)))
        return float(residual(floor, Px=qp.P @ x, q=qp.q, Aty=self._At @ y, Ax=Ax, z=z))


def residual_curve(
    settings: OsqpSettings, sample: ReferenceSolution, floor: float, iterations: int
) -> Array:
    """Return the residual after each of OSQP's first iterations on one instance.

    A solve of one iteration never reaches the iteration at which ρ adapts. So OSQP's rule is
    applied here to OSQP's estimate, which gives the iterates of one long solve.
    """
    solver = SteppedSolver(settings, sample.qp).started_on(sample)
    live = solver.osqp.settings
    factor = live.adaptive_rho_tolerance
    residuals = []
    for iteration in range(1, iterations + 1):
        x, y, info = solver.advance(1)
        residuals.append(solver.residual(x, y, floor))
        may_adapt = live.adaptive_rho and iteration % live.adaptive_rho_interval == 0
        if may_adapt and not solver.rho / factor <= info.rho_estimate <= solver.rho * factor:
            solver.rho = info.rho_estimate
            solver.osqp.update_settings(rho=solver.rho)
    return np.array(residuals)
