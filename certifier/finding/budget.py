"""Find the rate and the constant that together prove the fewest iterations for a given accuracy.

The constant of a proof grows without bound as its ρ nears the true rate. A slightly slower rate,
with the least constant that it allows, gives a much smaller count.
"""

import math

from certifier.finding.bound_program import BoundProgram
from certifier.finding.solvers import Solver
from certifier.kernel.bounds import Bound, Budget, budget_flaw
from certifier.kernel.lure import LureSystem
from certifier.support.floats import within_floats
from certifier.support.limits import MAX_BOUND_ORDER

# At level l, the slower rate needs a share of _FIRST_SHARE · _SHARE_RATIO^l more iterations.
_FIRST_SHARE = 0.02
_SHARE_RATIO = 2.5
_LEVELS = range(-4, 8)
_MARGIN = 0.05  # as a share of the distance from the proven rate to the slower one
_GOOD_ENOUGH = 1.1  # no higher order is tried for a count within this factor of the ideal one


@within_floats()
def find_budget(
    system: LureSystem, rate: float, order: int, eps: float, solver: Solver
) -> Budget | None:
    """Return the least count of iterations that is proven to cut the error by eps, or None.

    `rate` is a proven rate below 1, and `order` is the number of past steps that its proof needed.
    """
    slower = _SlowerRates(system, rate, eps, solver)
    best = math.inf
    level = 0
    # The start is arbitrary here, so one step more may be needed than for the rate.
    highest_order = min(order + 1, MAX_BOUND_ORDER)
    for n in range(min(order, 1), highest_order + 1):
        if n < highest_order and slower.count(n, level) >= best:
            continue
        while level < max(_LEVELS) and slower.count(n, level) == best == math.inf:
            level += 1
        for step in (1, -1):
            while slower.count(n, level + step) < slower.count(n, level):
                level += step
        best = min(best, slower.count(n, level))
        if best < _GOOD_ENOUGH * math.log(eps) / math.log(rate):
            break

    for bound in slower.bounds_by_count():
        iterations = math.ceil(_count(bound, eps) * (1 + 1e-12))  # room for log's rounding
        budget = Budget(eps, iterations, bound)
        if budget_flaw(system, budget) is None:
            return budget
    return None


class _SlowerRates:
    """Unchecked proofs of rates a little slower than `rate`, each solved for when first needed."""

    def __init__(self, system: LureSystem, rate: float, eps: float, solver: Solver) -> None:
        self._system = system
        self._rate = rate
        self._eps = eps
        self._solver = solver
        self._programs: dict[int, BoundProgram] = {}
        self._bounds: dict[tuple[int, int], Bound | None] = {}

    def count(self, order: int, level: int) -> float:
        """Return the iterations that a proof over `order` past steps promises, or inf if none.

        `level` picks the rate: the higher it is, the further the rate lies above the proven one.
        """
        if level not in _LEVELS:
            return math.inf
        if (order, level) not in self._bounds:
            self._bounds[order, level] = self._solve(order, level)
        return _count(self._bounds[order, level], self._eps)

    def bounds_by_count(self) -> list[Bound]:
        found = [bound for bound in self._bounds.values() if bound]
        return sorted(found, key=lambda bound: _count(bound, self._eps))

    def _solve(self, order: int, level: int) -> Bound | None:
        rho = self._rate ** (1 / (1 + _FIRST_SHARE * _SHARE_RATIO**level))
        if order not in self._programs:
            self._programs[order] = BoundProgram(self._system, order)
        return self._programs[order].least_constant(rho, _MARGIN * (rho - self._rate), self._solver)


def _count(bound: Bound | None, eps: float) -> float:
    """Return the least real k ≥ order with constant · rho^(k − order) ≤ eps for `bound`, or inf."""
    if bound is None or bound.rho >= 1:
        return math.inf
    return bound.order + max(math.log(eps / bound.constant) / math.log(bound.rho), 0)
