"""Iteration budgets: the rate and constant that together promise the fewest iterations.

The constant of a proof grows without bound as its ρ nears the true rate. A slightly slower rate,
with the least constant that it allows, gives a much smaller count.
"""

import math
from functools import cache

from certifier.finding.bound_program import BoundProgram
from certifier.finding.solvers import Solver
from certifier.kernel.bounds import Bound, Budget, budget_flaw
from certifier.kernel.lure import LureSystem
from certifier.support.floats import within_floats
from certifier.support.limits import MAX_BOUND_ORDER

# Rung r of the ladder is the rate that needs _FIRST_SHARE · _RATIO^r more iterations.
_FIRST_SHARE, _RATIO = 0.02, 2.5
_RUNGS = range(-4, 8)
_MARGIN = 0.05  # as a share of what the rung gives away
_WORTHWHILE = 1.1  # a count within this factor of the rate's own ends the search for an order


@within_floats()
def find_budget(
    system: LureSystem, rate: float, order: int, eps: float, solver: Solver
) -> Budget | None:
    """The least count found for a proven rate below 1, which needed this order."""
    programs = cache(lambda n: BoundProgram(system, n))
    bounds: dict[tuple[int, int], Bound | None] = {}

    def count(n: int, rung: int) -> float:
        if rung not in _RUNGS:
            return math.inf
        if (n, rung) not in bounds:
            rho = rate ** (1 / (1 + _FIRST_SHARE * _RATIO**rung))
            bounds[n, rung] = programs(n).least_constant(rho, _MARGIN * (rho - rate), solver)
        return _count(bounds[n, rung], eps)

    best, rung = math.inf, 0
    # The start is arbitrary here, so one step more may be needed than for the rate.
    orders = range(min(order, 1), min(order + 1, MAX_BOUND_ORDER) + 1)
    for n in orders:
        if n < orders[-1] and count(n, rung) >= best:
            continue
        while rung < _RUNGS[-1] and count(n, rung) == best == math.inf:
            rung += 1
        for step in (1, -1):
            while count(n, rung + step) < count(n, rung):
                rung += step
        best = min(best, count(n, rung))
        if best < _WORTHWHILE * math.log(eps) / math.log(rate):
            break
    for bound in sorted(filter(None, bounds.values()), key=lambda bound: _count(bound, eps)):
        budget = Budget(eps, math.ceil(_count(bound, eps) * (1 + 1e-12)), bound)
        if budget_flaw(system, budget) is None:
            return budget
    return None


def _count(bound: Bound | None, eps: float) -> float:
    if bound is None or bound.rho >= 1:
        return math.inf
    return bound.order + max(math.log(eps / bound.constant) / math.log(bound.rho), 0)
