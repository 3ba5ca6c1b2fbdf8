"""A plant's predictive controller as a quadratic program, and the closed loop."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from benchmarks.plants import Plant
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.runtime.backends import Answer


class Controller:
    """The variables are the inputs, the excesses over a soft limit, and then the states.

    The rows are the bounds on the inputs and excesses, the soft limits, and then the dynamics.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, (n, p), N = plant, plant.G.shape, plant.horizon
        Q, steps = np.diag(plant.Q), np.eye(N)
        last = scipy.linalg.solve_discrete_are(plant.F, plant.G, Q, np.diag(plant.R))
        self._tracking = scipy.linalg.block_diag(*[Q] * (N - 1), (last + last.T) / 2)
        weights, prices = np.tile(plant.R, N), np.zeros(p * N)
        low, high = np.tile(plant.lowest, N), np.tile(plant.highest, N)
        forced, limits = np.kron(steps, plant.G), np.zeros((0, (p + n) * N))
        if soft := plant.soft:
            weights = np.r_[weights, np.full(N, soft.weight)]
            prices = np.r_[prices, np.full(N, soft.price)]
            low = np.r_[low, np.zeros(N), np.full(2 * N, -np.inf)]
            high = np.r_[high, np.full(N, np.inf), np.full(2 * N, soft.bound)]
            forced = np.c_[forced, np.zeros((n * N, N))]
            limited, unused = np.kron(steps, np.eye(n)[soft.state]), np.zeros((N, p * N))
            limits = np.block([[unused, -steps, limited], [unused, -steps, -limited]])
        free = len(weights)
        following = np.eye(n * N) - np.kron(np.eye(N, k=-1), plant.F)
        P = scipy.linalg.block_diag(np.diag(weights), self._tracking)
        inequalities = np.vstack([np.eye(free, free + n * N), limits])
        self._prices, self._low, self._high = prices, low, high
        self._P = sp.csc_matrix(P)
        self._A = sp.csc_matrix(np.vstack([inequalities, np.c_[-forced, following]]))

        # With the dynamics' right side b, the variables are basis @ w + drift @ b.
        response = scipy.linalg.solve_triangular(following, np.eye(n * N), lower=True)
        self._basis = np.vstack([np.eye(free), response @ forced])
        self._drift = np.vstack([np.zeros((free, n * N)), response])
        self._inequalities, dense = inequalities, self._basis.T @ P @ self._basis
        self._dense_P = sp.csc_matrix((dense + dense.T) / 2)
        self._dense_A = sp.csc_matrix(inequalities @ self._basis)

    def program(self, state: Array, reference: Array, known: Array, name: str = "") -> Qp:
        N = self.plant.horizon
        b = np.tile(known, N)
        b[: len(state)] += self.plant.F @ state
        q = np.r_[self._prices, -self._tracking @ np.tile(reference, N)]
        return Qp(self._P, q, self._A, np.r_[self._low, b], np.r_[self._high, b], name=name)

    def condensed(self, qp: Qp) -> Qp:
        """The same program without the states. The inputs still come first."""
        origin = self._drift @ qp.l[len(self._low) :]
        q, shift = self._basis.T @ (qp.q + qp.P @ origin), self._inequalities @ origin
        low, high = self._low - shift, self._high - shift
        return replace(qp, P=self._dense_P, q=q, A=self._dense_A, l=low, u=high)

    def meets_a_limit(self, y: Array) -> bool:
        """Whether these multipliers hold an input at its bound, or a state at its soft limit."""
        inputs, free = len(self.plant.R) * self.plant.horizon, len(self._prices)
        return bool(y[:inputs].any() or y[free : len(self._low)].any())


class Step(NamedTuple):
    qp: Qp
    answer: Answer
    applied: Array
    cost: float


def closed_loop(
    controller: Controller, solve: Callable[[Qp], Answer], steps: int, seed: tuple[int, int]
) -> list[Step]:
    """The input is clipped to its bounds. Where a solve gives no iterate, the last one is held."""
    plant, random = controller.plant, np.random.default_rng(seed)
    events = plant.events(random, steps)
    x, u, run = np.zeros(len(plant.Q)), np.zeros(len(plant.R)), []
    for number, (reference, known, unknown) in enumerate(zip(*events, strict=True)):
        qp = controller.program(random.normal(x, plant.noise), reference, known, f"step {number}")
        answer = solve(qp)
        if not answer.says_infeasible and np.isfinite(answer.x).all():
            u = np.clip(answer.x[: len(u)], plant.lowest, plant.highest)
        x = plant.F @ x + plant.G @ u + known + unknown
        run.append(Step(qp, answer, u, plant.cost(x, reference, u)))
    return run
