"""Anderson acceleration for ADMM, with a memory that stays valid when the step size changes."""

import math

import numpy as np

from .constants import Constants
from .sample import Sample, Vector


class Anderson:
    """Combines the newest iterate with `memory` earlier ones, so that the residuals are least.

    For each sample (the outcome of an iteration) it keeps three arrays: the residual, the scaled
    dual u, and the next input y of prox_g that relaxed ADMM would take at the present step size. A
    new sample takes the row of the oldest.
    """

    def __init__(self, memory: int, first: Sample, constants: Constants) -> None:
        self._constants = constants
        shape = (memory + 1, len(first.z))
        self._successors = np.empty(shape, first.z.dtype)
        self._residuals = np.empty(shape, first.z.dtype)
        self._us = np.empty(shape, first.z.dtype)
        self._steps = np.empty(shape[0])  # at which the samples were taken
        self._gram = np.empty((shape[0], shape[0]))  # of the residuals
        self._step = first.step
        self._rounding = 0.0
        self._count = 0
        self._newest = -1

    def __len__(self) -> int:
        return self._count

    def add(self, sample: Sample) -> None:
        """Store an iteration's outcome, in place of the oldest one if the memory is full."""
        capacity = len(self._steps)
        self._newest = (self._newest + 1) % capacity
        self._count = min(self._count + 1, capacity)
        row = self._newest
        count = self._count
        self._successors[row] = sample.successor(self._step, self._constants.relaxation)
        self._residuals[row] = sample.residual
        self._us[row] = sample.u
        self._steps[row] = sample.step
        self._rounding = sample.rounding
        if sample.residual.dtype == np.float64:
            products = self._residuals[:count] @ sample.residual
        else:  # differences of these products are needed, which single precision would lose
            products = np.einsum("ij,j->i", self._residuals[:count], sample.residual, dtype=float)
        self._gram[row, :count] = self._gram[:count, row] = products

    def keep_only_newest(self) -> None:
        for rows in (self._successors, self._residuals, self._us, self._steps):
            rows[0] = rows[self._newest]
        self._gram[0, 0] = self._gram[self._newest, self._newest]
        self._count = 1
        self._newest = 0

    def set_step(self, step: float) -> None:
        """Convert each stored next point y (the next input of prox_g) to another step size."""
        if step == self._step:
            return
        for row in range(self._count):
            scaled_dual = self._us[row] + self._constants.relaxation / 2 * self._residuals[row]
            self._successors[row] += float((step - self._step) / self._steps[row]) * scaled_dual
        self._step = step

    def growth(self, sample: Sample) -> float:
        """Return the norm of this iteration's residuals, divided by that of the newest stored."""
        row = self._newest
        before = math.sqrt(self._gram[row, row]) * math.hypot(1, self._step / self._steps[row])
        now = sample.norm_residual * math.hypot(1, self._step / sample.step)
        return now / before if before else math.inf

    def extrapolate(self) -> Vector:
        """Return the next input y of prox_g. With one iteration stored, it is relaxed ADMM's."""
        weights = self._weights().astype(self._successors.dtype)
        return weights @ self._successors[: self._count]

    def _weights(self) -> np.ndarray:
        """Return weights for the stored iterations, which sum to 1 and minimise the residuals.

        The objective is |primal residual|^2 + step^2 |dual residual|^2.
        """
        count = self._count
        newest = self._newest
        ratios = self._step / self._steps[:count]
        gram = self._gram[:count, :count] * (1 + np.outer(ratios, ratios))
        # The unknowns are the weights of the differences from the newest sample.
        slopes = gram[newest] - gram[newest, newest]
        curvatures = gram - gram[newest] - slopes[:, None]
        # Differences that drown in rounding, of the products or of the samples, must not count.
        floor = 1e-14 * gram[newest, newest] + 0.1 * self._rounding * self._rounding
        ridge = self._constants.regularisation * np.abs(np.diag(curvatures)) + floor
        try:
            weights = np.linalg.solve(curvatures + np.diag(ridge), -slopes)
        except np.linalg.LinAlgError:  # the residuals are 0
            weights = np.zeros(count)
        weights[newest] += 1 - weights.sum()
        return weights
