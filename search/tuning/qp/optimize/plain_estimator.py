"""Count the iterations of OSQP's own settings on a few instances, by solving them in real OSQP.

A penalty that adapts cannot be paused and resumed, so each instance gets one whole solve.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import osqp
import scipy.sparse as sp

from search.tuning.qp.optimize.surrogate import (
    FACTORISATION_FAILED,
    MAX_EXTRAPOLATION,
    Estimate,
    IterationEstimator,
    extrapolated_count,
)
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.residuals import residual
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.settings import OsqpSettings, Termination

_NEVER_INFEASIBLE = {"eps_prim_inf": 1e-30, "eps_dual_inf": 1e-30}  # every sample has a solution


@dataclass(frozen=True)
class PlainEstimator(IterationEstimator):
    """Counts iterations as plain OSQP takes them, with its own scaling, adaptation and test.

    Where the matrices are fixed, OSQP is set up once, on `first_instance`. That matters, because
    its scaling of the cost depends on the q that it is set up with.
    """

    first_instance: Qp | None = None

    @classmethod
    def for_family(cls, samples: Sequence[ReferenceSolution], first: Qp) -> "PlainEstimator":
        timing = IterationEstimator.of(samples, may_batch=False)
        return cls(**vars(timing), first_instance=first)

    def estimate(self, settings: OsqpSettings, termination: Termination, limit: int) -> Estimate:
        test = {
            "eps_abs": termination.tolerance * termination.floor,
            "eps_rel": termination.tolerance,
            "check_termination": 1,
            "max_iter": limit,
        }
        counts = []
        answers = {}
        try:
            for index, (qp, solver) in enumerate(self._solves({**settings.settings, **test})):
                x = np.array(solver.solution.x)
                if solver.info.status_val == osqp.SolverStatus.OSQP_SOLVED:
                    counts.append(solver.info.iter)
                    answers[index] = x
                else:
                    left = _residual(qp, x, np.array(solver.solution.y), termination.floor)
                    excess = math.log(np.clip(left / termination.tolerance, 1, 1e30))
                    counts.append(extrapolated_count(excess, termination.tolerance, limit))
        except FACTORISATION_FAILED:
            return Estimate(np.full(len(self.samples), float(MAX_EXTRAPOLATION * limit)), {})
        return Estimate(np.array(counts, dtype=float), answers)

    def errors(self, settings: OsqpSettings, scales: ProblemScales, iterations: int) -> Array:
        capped = {**settings.settings, "check_termination": 0, "max_iter": iterations}
        try:
            iterates = [np.array(solver.solution.x) for _, solver in self._solves(capped)]
        except FACTORISATION_FAILED:
            return np.full(len(self.samples), np.inf)
        pairs = zip(self.samples, iterates, strict=True)
        return np.array([scales.error(sample, x) for sample, x in pairs])

    def _solves(self, settings: dict[str, Any]) -> Iterator[tuple[Qp, Any]]:
        """Solve each sample, and yield it with OSQP's compiled solver, which holds the result.

        A cold solve starts at the given ρ. A warm one keeps the ρ that the last has adapted to.
        """
        settings = {**settings, **_NEVER_INFEASIBLE, "check_dualgap": False, "verbose": False}
        assert self.first_instance is not None
        solver = None
        rho = settings["rho"]
        for sample in self.samples:
            qp = sample.qp
            if sample.start is None:
                rho = settings["rho"]
            if not self.has_fixed_matrices:
                solver = _set_up(qp, {**settings, "rho": rho})
            elif solver is None:
                is_first_alike = self.first_instance.shares_matrices_with(qp)
                solver = _set_up(self.first_instance if is_first_alike else qp, settings)
            core = solver._solver  # the wrapper copies its results at the cost of many iterations
            solver.update(q=qp.q.copy(), l=qp.l, u=qp.u)
            if core.get_settings().rho != rho:
                core.update_rho(rho)
            x, y = sample.first_iterate
            core.warm_start(np.array(x), np.array(y))
            core.solve()
            if core.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
                raise KeyboardInterrupt
            rho = core.get_settings().rho
            yield qp, core


def _set_up(qp: Qp, settings: dict[str, Any]) -> Any:
    solver = osqp.OSQP(algebra="builtin")
    solver.setup(sp.triu(qp.P, format="csc"), qp.q, qp.A.copy(), qp.l, qp.u, **settings)
    return solver


def _residual(qp: Qp, x: Array, y: Array, floor: float) -> float:
    with np.errstate(all="ignore"):
        Ax = qp.A @ x
        z = np.clip(Ax, qp.l, qp.u)
        return float(residual(floor, Px=qp.P @ x, q=qp.q, Aty=qp.A.T @ y, Ax=Ax, z=z))
