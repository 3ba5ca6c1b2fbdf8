"""Search for the least provable rate of an algorithm with a linear operator, as in f(x) + g(Kx)."""

from collections.abc import Callable
from functools import cache

from certifier.finding.bound_program import BoundProgram
from certifier.finding.margin import Probe
from certifier.finding.rate_search import RootSearch
from certifier.finding.solvers import Solver
from certifier.kernel.bounds import Bound, bound_flaw
from certifier.kernel.lure import LureSystem


class OperatorRateSearch(RootSearch[Bound]):
    """The search for the least provable rate of an iteration with a linear operator K.

    It returns an exactly checked `Bound`: a proof of the rate that also states its constant.
    """

    def __init__(self, system: LureSystem, solver: Solver, lower_bound: float, tol: float) -> None:
        super().__init__(solver, lower_bound, tol)
        self.system = system
        self._program = cache(lambda order: BoundProgram(system, order))

    def _solve(self, order: int, rho: float) -> Probe:
        return self._program(order).probe(rho, self.solver)

    def _proven(self, search: Callable[[], object]) -> Bound | None:
        search()
        for order, probe in self._feasible():
            self.solves += 1
            bound = self._program(order).completed(probe, self.solver)
            if bound and bound.rho != 1 and bound_flaw(self.system, bound) is None:
                return bound
        return None
