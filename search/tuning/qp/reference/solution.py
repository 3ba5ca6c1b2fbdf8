"""Accurate solutions, and the instances that have none. No solver's word is taken for either."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from certifier import InputError
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.equilibration import Balanced, masked, matrices_of, pivots
from search.tuning.qp.reference.optimality import REACH, Scaled

_ATTEMPTS = 10  # guesses of the size of x
_CLEARLY = 1e-8  # the least multiplier and the least curvature that count, in balanced units
_CAUSES = {"infeasible": "no x meets the constraints", "unbounded": "the cost falls without end"}


class NoSolution(InputError):
    """Its `kind` is "infeasible" or "unbounded"."""

    def __init__(self, message: str, kind: str = "infeasible") -> None:
        super().__init__(message)
        self.kind = kind


@dataclass(frozen=True, eq=False)
class ReferenceSolution:
    """An instance with its solution, and the point from which OSQP starts (None is cold)."""

    qp: Qp
    x: Array
    y: Array
    start: tuple[Array, Array] | None = None
    is_accurate: bool = True  # if not, x and y are only the best that was found
    is_determined: bool = False  # whether x is known to be the only solution

    @property
    def first_iterate(self) -> tuple[Array, Array]:
        return self.start or (np.zeros_like(self.x), np.zeros_like(self.y))

    def with_matrices_of(self, equal: Qp) -> "ReferenceSolution":
        """Saves the memory of a copy, such as one that came back from a worker."""
        return replace(self, qp=replace(self.qp, P=equal.P, A=equal.A))


def check_convex(qp: Qp) -> None:
    if matrices_of(qp).convex_P is None:
        raise InputError(f"{qp.name}: not convex: P has a negative eigenvalue")


def solve_accurately(qp: Qp) -> ReferenceSolution:
    """Raises NoSolution on a checked certificate, and InputError if P is not convex."""
    if cause := qp.empty_row():
        raise NoSolution(f"{qp.name}: {cause}")
    check_convex(qp)
    n = len(qp.q)
    least, best = np.inf, np.zeros(n + len(qp.l))
    with np.errstate(all="ignore"):
        for problem, point in _candidates(qp):
            if (error := problem.error(point)) < least:
                least, best = error, point * problem.unit
            if least <= 1:
                break
    _check_zero_rows(qp, best[:n])
    return ReferenceSolution(qp, best[:n], best[n:], is_accurate=least <= 1)


def is_unique(solved: ReferenceSolution) -> bool:
    """Whether P is clearly definite where the equalities and the strongly active rows hold."""
    qp, n = solved.qp, len(solved.x)
    if not solved.is_accurate:
        return False
    base = _bases(qp)[0]
    force = abs(solved.y) / base.scale[n:]
    gradient = (abs(qp.q) + abs(qp.P) @ abs(solved.x)) * base.scale[:n]
    held = (qp.l == qp.u) | (force > _CLEARLY * base.most(np.r_[gradient, force])[n:])
    costs = qp.P.diagonal() * solved.x**2  # a tiny entry that adds to the cost is in other units
    is_real = ~matrices_of(qp).is_noise.all(axis=0) | (costs > 1e-8 * abs(costs).sum())
    is_curved = np.r_[is_real, np.zeros(len(held))]
    # P + 100 AᵀA is clearly definite if this has n positive pivots, and a dense row stays sparse.
    shift = np.r_[np.full(n, -_CLEARLY), np.full(len(held), -0.01)]
    K = masked(base.upper, np.r_[np.ones(n), held], base.curvature * is_curved + shift)
    return bool((pivots(K) > 0).sum() == n)


def with_uniqueness(solved: ReferenceSolution) -> ReferenceSolution:
    return replace(solved, is_determined=is_unique(solved))


def _bases(qp: Qp) -> list[Balanced]:
    """The balanced matrices, first those beside which q and the bounds are the most even."""

    def spread(base: Balanced) -> float:
        columns, rows = np.split(base.scale, [len(qp.q)])
        vectors = qp.q * columns, np.r_[qp.l * rows, qp.u * rows]
        sizes = [abs(v[np.isfinite(v) & (v != 0)]) for v in vectors]
        return sum(np.log(size).std() for size in sizes if size.size)

    unitless, users = bases = matrices_of(qp).balanced
    return bases[::-1] if spread(users) + 2 < spread(unitless) else bases


def _candidates(qp: Qp) -> Iterator[tuple[Scaled, Array]]:
    """Points that may be the solution, the cheapest first."""
    n = len(qp.q)
    for base in _bases(qp):
        problem = Scaled(qp, base)
        if qp.P.nnz:  # most steps of a controller have few active rows, and need no Clarabel
            for point in problem.polished(np.zeros(len(base.scale)), 5, 1e-8):
                yield problem, point
        for _ in range(_ATTEMPTS):
            rough, status = problem.interior_point()
            if "PrimalInfeasible" in status:
                growth = np.full(len(rough), REACH)  # perhaps only as bounds were drawn in
            else:
                growth = base.most(np.r_[abs(rough[:n]), np.zeros(len(qp.l))])
            if "Infeasible" not in status:
                for damping in (1e-8, 1e-11, 1e-6):
                    for point in problem.polished(rough, 6, damping):
                        yield problem, point
                yield problem, rough
            if problem.proves_infeasible(rough[n:]):
                raise _no_solution(qp, "infeasible")
            if problem.proves_unbounded(rough[:n]):
                # The direction proves nothing unless some point is feasible.
                if solve_accurately(replace(qp, q=np.zeros(n))).is_accurate:
                    raise _no_solution(qp, "unbounded")
                return
            if "DualInfeasible" in status:
                growth = np.full(len(rough), REACH)  # perhaps P was too small to be seen
            before, problem = problem, Scaled(qp, base, problem.size * growth.clip(1e-6, 1e6))
            if np.allclose(problem.size, before.size, rtol=0.5, atol=0):
                break


def _check_zero_rows(qp: Qp, x: Array) -> None:
    """A zero row has no units of its own, so the other rows tell whether its miss is rounding."""
    is_zero = np.bincount(qp.A.indices, qp.A.data != 0, len(qp.l)) == 0
    miss = np.maximum(qp.l, -qp.u)[is_zero].max(initial=0)
    if miss > 0:
        bounds = abs(np.r_[qp.l[~is_zero], qp.u[~is_zero]])
        nearest = min(bounds[np.isfinite(bounds) & (bounds > 0)], default=1e-3)
        if miss > 1e-10 * max(nearest, (abs(qp.A) @ abs(x)).max()):
            raise _no_solution(qp, "infeasible")


def _no_solution(qp: Qp, kind: str) -> NoSolution:
    return NoSolution(f"{qp.name}: {kind}: {_CAUSES[kind]}", kind)
