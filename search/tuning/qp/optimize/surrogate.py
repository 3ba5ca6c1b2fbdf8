"""What a setting costs on many instances, quickly: the search's estimate of the counts.

The test is made at ever longer intervals, and the count is interpolated between two tests, so that
it varies smoothly with the setting. Small instances with one P and A run side by side in NumPy.
The others run in OSQP, whose time and memory follow the non-zeros of its factor.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import osqp
import qdldl
import scipy.sparse as sp

from search.tuning.qp.problem import Array, Matrix
from search.tuning.qp.reference.residuals import ProblemScales, residual
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.stepping import SteppedSolver
from search.tuning.qp.settings import OsqpSettings, Termination

_LONGEST_GUESS = 100  # times the limit, for an instance that makes no progress
_SECONDS_TO_PROPOSE, _SECONDS_A_STEP = 8e-3, 4e-5  # the second is NumPy's, for a whole batch


@dataclass(frozen=True)
class IterationEstimator:
    """Instances to score on. The seconds are a model, so that a search repeats on any machine."""

    solved: Sequence[ReferenceSolution]
    is_batched: bool
    is_shared: bool
    seconds_to_factor: float
    seconds_per_iteration: float  # of one instance

    @classmethod
    def of(cls, solved: Sequence[ReferenceSolution]) -> "IterationEstimator":
        qp = solved[0].qp
        m, n = qp.A.shape
        kkt = sp.bmat(
            [[abs(qp.P) + sp.identity(n) * (1 + abs(qp.P).sum()), qp.A.T], [qp.A, -sp.identity(m)]]
        )
        factor = qdldl.Solver(sp.csc_matrix(kkt)).factors()[0]
        in_osqp = 2e-9 * factor.nnz + 1.5e-8 * (m + n) + 8e-6
        products = sum(min(10 * M.nnz, M.shape[0] * n) for M in (qp.P, qp.A, qp.A))
        batched = 8e-11 * (n * n + products) + 1e-8 * (m + n) + 2e-6
        is_shared = all(each.qp.shares_matrices_with(qp) for each in solved)
        if is_shared and batched < in_osqp and n <= 600:
            return cls(solved, True, True, 1e-3 + 3e-10 * n**3, batched)
        factoring = 2e-3 + 2e-7 * kkt.nnz + 1e-9 * float(np.sum(np.diff(factor.indptr) ** 2.0))
        return cls(solved, False, is_shared, factoring, in_osqp)

    def first(self, size: int) -> "IterationEstimator":
        return replace(self, solved=self.solved[:size])

    def counts(self, setting: OsqpSettings, stop: Termination, limit: int) -> Array:
        """An estimate for each instance. One beyond the limit is extrapolated."""
        return self.stops(setting, stop, limit)[0]

    def stops(
        self, setting: OsqpSettings, stop: Termination, limit: int
    ) -> tuple[Array, dict[int, Array]]:
        """The counts, and by its index the answer to each instance that was solved."""
        counts: list[float] = []
        answers: dict[int, Array] = {}
        try:
            with np.errstate(all="ignore"):
                for group in self._groups(setting, stop.floor):
                    found, solved = _estimate(group, stop.tolerance, limit)
                    answers |= {len(counts) + index: x for index, x in solved.items()}
                    counts += found.tolist()
        except (np.linalg.LinAlgError, osqp.OSQPException):  # the factorisation broke down
            return np.full(len(self.solved), float(_LONGEST_GUESS * limit)), {}
        return np.array(counts), answers

    def errors(self, setting: OsqpSettings, sizes: ProblemScales, cap: int) -> Array:
        """The error of each instance after so many iterations."""
        iterates: list[Array] = []
        try:
            with np.errstate(all="ignore"):
                for group in self._groups(setting, 1.0):
                    group.advance(cap, np.ones(group.x.shape[1], dtype=bool))
                    iterates += [*group.x.T]
        except (np.linalg.LinAlgError, osqp.OSQPException):
            return np.full(len(self.solved), np.inf)
        return np.array([*map(sizes.error, self.solved, iterates)])

    def _groups(self, setting: OsqpSettings, floor: float) -> Iterator["_Batch | _InOsqp"]:
        if self.is_batched:
            yield _Batch(self.solved, setting, floor)
            return
        solver = SteppedSolver(setting, self.solved[0].qp)
        for each in self.solved:
            solver = solver.started_on(each)
            yield _InOsqp(solver, floor)

    def seconds(self, counts: Array, limit: int) -> float:
        run = np.minimum(counts, limit)
        steps = self.seconds_per_iteration * run.sum()
        if self.is_batched:
            steps += _SECONDS_A_STEP * run.max()
        factoring = self.seconds_to_factor * (1 if self.is_shared else len(counts))
        return float(_SECONDS_TO_PROPOSE + factoring + steps)


def _estimate(
    group: "_Batch | _InOsqp", tolerance: float, limit: int
) -> tuple[Array, dict[int, Array]]:
    size, answers = group.x.shape[1], dict[int, Array]()
    counts, index, going = np.zeros(size), np.arange(size), np.ones(size, dtype=bool)
    before, done = np.full(size, -math.log(tolerance)), 0  # logarithms of residual / tolerance
    while len(index) and done < limit:
        steps = min(1 + done // 5, limit - done)
        now = np.log(np.clip(group.advance(steps, going) / tolerance, 1e-30, 1e30))
        going = now > 0
        if not going.all():
            passed = ~going
            counts[index[passed]] = done + steps * before[passed] / (before[passed] - now[passed])
            answers |= dict(zip(index[passed].tolist(), group.x.T[passed], strict=True))
            index, now = index[going], now[going]
        before, done = now, done + steps
    # At the pace so far, from a residual of 1.
    progress = 1 + before / math.log(tolerance)
    counts[index] = limit / np.maximum(progress, 1 / _LONGEST_GUESS) + before
    return counts + 0.5, answers  # a count is the next whole number


def _for_products(matrix: Matrix) -> Matrix:
    is_dense = 10 * matrix.nnz > matrix.shape[0] * matrix.shape[1] or max(matrix.shape) < 64
    return matrix.toarray() if is_dense else sp.csr_matrix(matrix)


class _InOsqp:
    """One instance, as a batch with one column."""

    def __init__(self, solver: SteppedSolver, floor: float) -> None:
        self.solver, self.floor, self.x = solver, floor, np.zeros((len(solver.qp.q), 1))

    def advance(self, steps: int, going: Array) -> Array:
        x, y, _ = self.solver.advance(steps)
        self.x = x[:, None]
        return np.array([self.solver.residual(x, y, self.floor)])


class _Batch:
    """OSQP's iteration with an instance in each column, on scaled rows with the penalty 1.

    `v` is z + y, from which z is clipped. The linear system is solved for the change in x, so the
    rounding of the inverse does not limit the accuracy.
    """

    def __init__(
        self, solved: Sequence[ReferenceSolution], setting: OsqpSettings, floor: float
    ) -> None:
        qp, settings, self.floor = solved[0].qp, setting.settings, floor
        scale = setting.row_scale * math.sqrt(settings["rho"])
        A = qp.scaled_rows(scale)
        self.P, self.A, self.At = map(_for_products, (qp.P, A, A.T))
        system = np.asarray(qp.P.toarray() + self.At @ self.A)
        system[np.diag_indices_from(system)] += settings["sigma"]
        self.inverse = np.linalg.inv(system)
        self.alpha, self.scale = settings["alpha"], scale[:, None]
        self.q = np.column_stack([each.qp.q for each in solved])
        self.low = np.column_stack([each.qp.l for each in solved]) * self.scale
        self.high = np.column_stack([each.qp.u for each in solved]) * self.scale
        starts = [each.first_iterate for each in solved]
        self.x, y = (np.column_stack(vectors) for vectors in zip(*starts, strict=True))
        self.z = self.A @ self.x
        self.v = self.z + y / self.scale

    def advance(self, steps: int, going: Array) -> Array:
        """Drop the instances that are not going, and return the residuals of the others."""
        if not going.all():
            for name in ("q", "low", "high", "x", "z", "v"):
                setattr(self, name, getattr(self, name).compress(going, axis=1))
        x, z, v, alpha, scale = self.x, self.z, self.v, self.alpha, self.scale
        Ax = self.A @ x
        for _ in range(steps):
            gap = z - Ax
            change = self.inverse @ (self.At @ (gap + z - v) - self.P @ x - self.q)
            change *= alpha
            moved = self.A @ change
            x += change
            Ax += moved
            v += moved - alpha * gap
            np.minimum(np.maximum(v, self.low, out=z), self.high, out=z)
        parts = self.P @ x, self.q, self.At @ (v - z), Ax / scale, z / scale
        return residual(self.floor, *(part.T for part in parts))
