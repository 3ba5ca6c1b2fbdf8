"""Estimate quickly how many iterations OSQP's settings need on a set of instances.

The search uses these estimates in place of real solves. The residual is tested at ever longer
intervals, and the count is interpolated between two tests, so that it varies smoothly with the
settings. Small instances with one P and A run side by side in NumPy. The others run in OSQP, whose
time and memory follow the non-zeros of its factor.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import osqp
import qdldl
import scipy.sparse as sp

from search.tuning.qp.optimize.batched_admm import BatchedAdmm, OsqpAsBatch
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.runtime.stepping import SteppedSolver
from search.tuning.qp.settings import OsqpSettings, Termination

MAX_EXTRAPOLATION = 100  # times the limit, for an instance that makes no progress
_MAX_BATCHED_VARIABLES = 600
SECONDS_PER_PAUSE = 8e-6  # Python's, for the tests between OSQP's iterations, per iteration
SECONDS_TO_SET_UP = 2e-3  # Python's, for a new OSQP
_SECONDS_TO_PROPOSE = 8e-3  # Optuna's, for one trial
_SECONDS_PER_BATCH_ITERATION = 4e-5  # NumPy's overhead, whatever the size of the batch
FACTORISATION_FAILED = (np.linalg.LinAlgError, osqp.OSQPException)


class Estimate(NamedTuple):
    """The estimated count of each instance, and by index the x of each one that was solved."""

    counts: Array
    answers: dict[int, Array]


@dataclass(frozen=True)
class IterationEstimator:
    """Estimates iteration counts, or errors, of given settings on a fixed list of instances.

    The seconds come from a model and not from a clock, so that a search repeats on any machine.
    """

    samples: Sequence[ReferenceSolution]
    is_batched: bool
    has_fixed_matrices: bool
    seconds_to_factor: float
    seconds_per_iteration: float  # of one instance

    @classmethod
    def of(
        cls, samples: Sequence[ReferenceSolution], may_batch: bool = True
    ) -> "IterationEstimator":
        """Choose between NumPy and OSQP for these instances, by a model of each one's time."""
        qp = samples[0].qp
        m, n = qp.A.shape
        definite_P = abs(qp.P) + sp.identity(n) * (1 + abs(qp.P).sum())
        kkt = sp.bmat([[definite_P, qp.A.T], [qp.A, -sp.identity(m)]])
        factor, _, _ = qdldl.Solver(sp.csc_matrix(kkt)).factors()
        osqp_iteration = 2e-9 * factor.nnz + 1.5e-8 * (m + n) + SECONDS_PER_PAUSE
        products = sum(min(10 * M.nnz, M.shape[0] * n) for M in (qp.P, qp.A, qp.A))
        batched_iteration = 8e-11 * (n * n + products) + 1e-8 * (m + n) + 2e-6
        are_fixed = all(sample.qp.shares_matrices_with(qp) for sample in samples)
        is_batch_faster = batched_iteration < osqp_iteration and n <= _MAX_BATCHED_VARIABLES
        if may_batch and are_fixed and is_batch_faster:
            return cls(
                samples,
                is_batched=True,
                has_fixed_matrices=True,
                seconds_to_factor=1e-3 + 3e-10 * n**3,
                seconds_per_iteration=batched_iteration,
            )
        operations = float(np.sum(np.diff(factor.indptr) ** 2.0))
        return cls(
            samples,
            is_batched=False,
            has_fixed_matrices=are_fixed,
            seconds_to_factor=SECONDS_TO_SET_UP + 2e-7 * kkt.nnz + 1e-9 * operations,
            seconds_per_iteration=osqp_iteration,
        )

    def first(self, count: int) -> "IterationEstimator":
        return replace(self, samples=self.samples[:count])

    def estimate(self, settings: OsqpSettings, termination: Termination, limit: int) -> Estimate:
        """Run each instance for at most `limit` iterations. A count beyond that is extrapolated."""
        counts: list[float] = []
        answers: dict[int, Array] = {}
        try:
            with np.errstate(all="ignore"):
                for batch in self._batches(settings, termination.floor):
                    estimate = _estimate_batch(batch, termination.tolerance, limit)
                    answers |= {len(counts) + index: x for index, x in estimate.answers.items()}
                    counts += estimate.counts.tolist()
        except FACTORISATION_FAILED:
            return Estimate(np.full(len(self.samples), float(MAX_EXTRAPOLATION * limit)), {})
        return Estimate(np.array(counts), answers)

    def errors(self, settings: OsqpSettings, scales: ProblemScales, iterations: int) -> Array:
        """Return the relative error of each instance after so many iterations."""
        iterates: list[Array] = []
        try:
            with np.errstate(all="ignore"):
                for batch in self._batches(settings, floor=1.0):
                    batch.advance(iterations, keep=np.ones(batch.x.shape[1], dtype=bool))
                    iterates.extend(batch.x.T)
        except FACTORISATION_FAILED:
            return np.full(len(self.samples), np.inf)
        pairs = zip(self.samples, iterates, strict=True)
        return np.array([scales.error(sample, x) for sample, x in pairs])

    def seconds_per_sample(self, mean_count: float) -> float:
        """Return the modelled time that one more instance adds to a trial."""
        return self.seconds_per_iteration * mean_count

    def seconds(self, counts: Array, limit: int) -> float:
        """Return the modelled time of a trial that ran to these counts."""
        iterations = np.minimum(counts, limit)
        iterating = self.seconds_per_iteration * iterations.sum()
        if self.is_batched:
            iterating += _SECONDS_PER_BATCH_ITERATION * iterations.max()
        factorisations = 1 if self.has_fixed_matrices else len(counts)
        return float(_SECONDS_TO_PROPOSE + self.seconds_to_factor * factorisations + iterating)

    def _batches(self, settings: OsqpSettings, floor: float) -> Iterator[BatchedAdmm | OsqpAsBatch]:
        if self.is_batched:
            yield BatchedAdmm(self.samples, settings, floor)
            return
        solver = SteppedSolver(settings, self.samples[0].qp)
        for sample in self.samples:
            solver = solver.started_on(sample)
            yield OsqpAsBatch(solver, floor)


def _estimate_batch(batch: BatchedAdmm | OsqpAsBatch, tolerance: float, limit: int) -> Estimate:
    size = batch.x.shape[1]
    counts = np.zeros(size)
    answers: dict[int, Array] = {}
    running = np.arange(size)
    keep = np.ones(size, dtype=bool)
    # An instance's excess is log(residual / tolerance). It is taken to start at a residual of 1.
    previous_excess = np.full(size, -math.log(tolerance))
    done = 0
    while len(running) and done < limit:
        iterations = min(1 + done // 5, limit - done)
        excess = np.log(np.clip(batch.advance(iterations, keep) / tolerance, 1e-30, 1e30))
        keep = excess > 0
        if not keep.all():
            passed = ~keep
            fall = previous_excess[passed] - excess[passed]
            counts[running[passed]] = done + iterations * previous_excess[passed] / fall
            answers |= dict(zip(running[passed].tolist(), batch.x.T[passed], strict=True))
            running = running[keep]
            excess = excess[keep]
        previous_excess = excess
        done += iterations
    counts[running] = extrapolated_count(previous_excess, tolerance, limit)
    return Estimate(counts + 0.5, answers)  # a real count is the next whole number


def extrapolated_count(excess: Any, tolerance: float, limit: int) -> Any:
    """Return the count of a solve that was cut off at `limit`, if it went on at its pace so far.

    `excess` is log(residual / tolerance) at the cut, and the residual is taken to have begun at 1.
    """
    progress = 1 + excess / math.log(tolerance)
    return limit / np.maximum(progress, 1 / MAX_EXTRAPOLATION) + excess
