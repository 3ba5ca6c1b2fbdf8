"""Count the iterations of OSQP's own settings on a few instances, by solving them in real OSQP.

A penalty that adapts cannot be paused and resumed, so each instance gets one whole solve.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import osqp

from search.tuning.osqp_interrupts import raise_if_interrupted, solving_with_osqp
from search.tuning.qp.optimize.surrogate import (
    FACTORISATION_FAILED,
    MAX_EXTRAPOLATION,
    SECONDS_PER_PAUSE,
    SECONDS_TO_SET_UP,
    Estimate,
    IterationEstimator,
    extrapolated_count,
)
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.residuals import residual
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.sparsity import entries_at, stored_matrices
from search.tuning.qp.settings import OsqpSettings, Termination

_SECONDS_PER_SOLVE = 1e-4  # Python's, for the update and the check of the answer
_NEVER_INFEASIBLE = {"eps_prim_inf": 1e-30, "eps_dual_inf": 1e-30}  # every sample has a solution


@dataclass(frozen=True)
class PlainEstimator(IterationEstimator):
    """Counts iterations as plain OSQP takes them, with its own scaling, adaptation and test.

    OSQP is set up once, on the arrays of the family's first instance, and then updated, as the
    exported module does. That matters, because its scaling depends on the q that it is set up with.
    """

    first_arrays: Mapping[str, Any] = field(default_factory=dict)
    # For each sample, the entries of P and of A on the stored pattern. Empty if they never change.
    entries: Sequence[dict[str, Array]] = ()

    @classmethod
    def for_family(
        cls, samples: Sequence[ReferenceSolution], arrays: Mapping[str, Any], matrices_vary: bool
    ) -> "PlainEstimator":
        stepped = IterationEstimator.of(samples, may_batch=False)
        entries = []
        if matrices_vary:
            patterns = stored_matrices(arrays)
            entries = [
                {"Px": entries_at(patterns["P"], qp.P), "Ax": entries_at(patterns["A"], qp.A)}
                for qp in (sample.qp for sample in samples)
            ]
        return cls(
            samples,
            is_batched=False,
            has_fixed_matrices=not matrices_vary,
            seconds_to_factor=stepped.seconds_to_factor - SECONDS_TO_SET_UP + _SECONDS_PER_SOLVE,
            seconds_per_iteration=stepped.seconds_per_iteration - SECONDS_PER_PAUSE + 3e-7,
            first_arrays=arrays,
            entries=entries,
        )

    def seconds_per_sample(self, mean_count: float) -> float:
        factorising = _SECONDS_PER_SOLVE if self.has_fixed_matrices else self.seconds_to_factor
        return super().seconds_per_sample(mean_count) + factorising

    def estimate(self, settings: OsqpSettings, termination: Termination, limit: int) -> Estimate:
        test = {
            "eps_abs": termination.tolerance * termination.floor,
            "eps_rel": termination.tolerance,
            "check_termination": termination.interval,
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
        arrays = self.first_arrays
        P, A = (matrix.copy() for matrix in stored_matrices(arrays).values())
        solver = osqp.OSQP(algebra="builtin")
        solver.setup(P, arrays["q"], A, arrays["l"], arrays["u"], **settings)
        core = solver._solver  # the wrapper copies its results at the cost of many iterations
        rho = settings["rho"]
        for index, sample in enumerate(self.samples):
            qp = sample.qp
            if sample.start is None:
                rho = settings["rho"]
            solver.update(q=qp.q.copy(), l=qp.l, u=qp.u)
            if self.entries:
                solver.update(**{name: v for name, v in self.entries[index].items() if len(v)})
            if core.get_settings().rho != rho:
                core.update_rho(rho)
            x, y = sample.first_iterate
            core.warm_start(np.array(x), np.array(y))
            with solving_with_osqp():
                core.solve()
                raise_if_interrupted(core.info.status_val)
            rho = core.get_settings().rho
            yield qp, core


def _residual(qp: Qp, x: Array, y: Array, floor: float) -> float:
    with np.errstate(all="ignore"):
        Ax = qp.A @ x
        z = np.clip(Ax, qp.l, qp.u)
        return float(residual(floor, Px=qp.P @ x, q=qp.q, Aty=qp.A.T @ y, Ax=Ax, z=z))
