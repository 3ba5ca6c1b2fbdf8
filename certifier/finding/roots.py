"""The search on ρ: where a test's margin crosses zero, and which order is worth its cost."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from certifier.finding.margin import MarginProgram, Probe, Units
from certifier.finding.solvers import Solver
from certifier.kernel.exact import Proof, flaw
from certifier.kernel.inequalities import RateTest
from certifier.kernel.lure import Plant

_MAX_STEPS = 40
_NOISE = 1e-10  # a margin this small says more about the solver than about the test
_SMALLEST_RATE = 1e-5  # the margin goes as ρ², and would be noise below this
_LARGEST_RATE = 1e6
Proven = TypeVar("Proven")


@dataclass(frozen=True)
class FoundProof:
    """A proof, and the solve that it came from."""

    test: RateTest
    proof: Proof
    probe: Probe

    @property
    def order(self) -> int:
        return self.test.order


class RootSearch(ABC, Generic[Proven]):
    """Looks for the smallest provable rate, from just above a lower bound."""

    def __init__(self, solver: Solver, lower_bound: float, tol: float) -> None:
        self.solver, self.tol, self.floor = solver, tol, lower_bound
        self.start = max(lower_bound + self._gap(lower_bound) / 2, _SMALLEST_RATE)
        self.solves = 0
        self._probes: dict[tuple[int, float], Probe] = {}

    def at_order(self, order: int) -> Proven | None:
        return self._proven(partial(self._root, order))

    def up_to_order(self, highest: int) -> Proven | None:
        """Start at the cheapest order, and go up while that still gains."""
        return self._proven(partial(self._climb, highest))

    @abstractmethod
    def _solve(self, order: int, rho: float) -> Probe: ...

    @abstractmethod
    def _proven(self, search: Callable[[], object]) -> Proven | None:
        """The smallest rate that passes the exact check: floating point is not trusted."""

    def _feasible(self) -> list[tuple[int, Probe]]:
        """Each solve that seems to hold, with its order, from the smallest rate up."""
        ranked = sorted((rho, n) for (n, rho), probe in self._probes.items() if probe.feasible)
        return [(n, self._probes[n, rho]) for rho, n in ranked]

    def _climb(self, highest: int) -> None:
        order = self._promising_order(highest)
        rho = self._root(order)
        while order < highest and (rho is None or self._next_order_gains(order, rho)):
            order += 1
            rho = self._root(order)

    def _promising_order(self, highest: int) -> int:
        """Skip the orders that one solve at the lower bound shows to fall well short."""
        previous = math.inf
        for order in range(highest + 1):
            probe = self._probe(order, self.start)
            if probe.feasible or abs(probe.margin) < _NOISE:
                return order
            shortfall = _newton_step(probe) or math.inf
            if order >= 3 and shortfall > 0.9 * previous:
                return order - 1
            if order >= 2 and 0.5 * previous < shortfall < 0.3 * abs(1 - self.start):
                return order
            previous = shortfall
        return highest

    def _next_order_gains(self, order: int, rho: float) -> bool:
        better = rho - 3 * self._gap(rho)
        return better > self.start and self._probe(order + 1, better).feasible

    def _gap(self, rho: float) -> float:
        """The tolerance as a difference of rates. A rate of 1 or more needs fewer digits."""
        return self.tol * (max(1 - rho, 1e-6) if rho < 1 else max(rho - 1, 0.1))

    def _root(self, order: int) -> float | None:
        """Newton's method from below, kept inside a bracket. Returns the best feasible rate."""
        feasible = [p for (n, _), p in self._probes.items() if n == order and p.feasible]
        feasible.sort(key=lambda probe: -probe.rho)
        below: list[Probe] = []
        rho = self.start
        if (
            feasible
            and 0 < feasible[-1].margin < 0.3 * (feasible[-1].rho - rho) * feasible[-1].slope
        ):
            # The order below ended near this one's root; the start only closes the bracket.
            below.append(Probe.blank(rho))
            rho = self._next_rate(below, feasible[-1], feasible[-1])
        for _ in range(_MAX_STEPS):
            probe = self._probe(order, rho)
            (feasible if probe.feasible else below).append(probe)
            above = feasible[-1] if feasible else None
            if not below or (above and self._close_enough(below[-1], above)):
                break
            rho = self._next_rate(below, above, probe)
            if rho > _LARGEST_RATE:
                break
        return feasible[-1].rho if feasible else None

    def _close_enough(self, below: Probe, above: Probe) -> bool:
        gap, width = self._gap(above.rho), above.rho - below.rho
        if abs(below.margin) < _NOISE and above.margin < 10 * _NOISE:
            gap = max(gap, 0.3 * (above.rho - self.floor))
        return width <= gap or 0 < above.margin < 0.75 * gap * above.slope

    def _next_rate(self, below: list[Probe], above: Probe | None, last: Probe) -> float:
        low = below[-1].rho
        step = _newton_step(below[-1])
        if step and len(below) > 1 and (earlier := _newton_step(below[-2])) and earlier > step:
            # Newton's steps fall short by a steady share where the margin flattens at its root.
            step *= min(max((low - below[-2].rho) / (earlier - step), 0.8), 2)
        guesses = [low + step] if step else []
        if above is None:
            if not step:
                return low + 3 * (low - self.floor)
            least = 0.1 * (low - self.floor) if len(below) > 8 else 0.0
            step = min(max(step, least), 1 + low)
            return low + step + 0.4 * self._gap(low + step)
        if last is above and above.slope > 0:
            guesses.insert(0, above.rho - above.margin / above.slope)
        for guess in guesses:
            rho = guess + 0.4 * self._gap(guess)
            if low < rho < above.rho - 0.1 * self._gap(guess):
                return rho
        if step:
            return (low + above.rho) / 2
        return self.floor + math.sqrt((low - self.floor) * (above.rho - self.floor))

    def _probe(self, order: int, rho: float) -> Probe:
        if (order, rho) not in self._probes:
            self.solves += 1
            self._probes[order, rho] = self._solve(order, rho)
        return self._probes[order, rho]


class RateSearch(RootSearch[FoundProof]):
    """The search for the lifted and the Zames–Falb tests."""

    def __init__(
        self,
        plant: Plant,
        tests: Callable[[int], RateTest],
        solver: Solver,
        lower_bound: float,
        tol: float,
        checks: bool = True,
    ) -> None:
        super().__init__(solver, lower_bound, tol)
        self._checks = checks  # if not, the caller must
        self.plant, self.tests, self._units = plant, tests, Units.of(plant)
        # A lifted function that shrinks is nearly always positive too. So the search leaves that
        # inequality out, which is three times faster, and starts over with it if it then fails.
        self._whole = not len(tests(1).positivity)
        self._programs: dict[int, MarginProgram] = {}

    def _solve(self, order: int, rho: float) -> Probe:
        if order not in self._programs:
            self._programs[order] = MarginProgram(self.plant, self.tests(order), self._units)
        return self._programs[order].probe(rho, self.solver, self._whole)

    def _proven(self, search: Callable[[], object]) -> FoundProof | None:
        search()
        for order, probe in self._feasible():
            program = self._programs[order]
            if order and not (self._whole or program.is_positive(probe)):
                self.solves += 1
                probe = program.made_positive(probe, self.solver)
            proof = program.proof(probe)
            if _is_finite(proof) and not (self._checks and flaw(self.plant, program.test, proof)):
                return FoundProof(program.test, proof, probe)
            if not self._whole:
                self._whole, self._probes = True, {}
                return self._proven(search)
        return None


def _newton_step(probe: Probe) -> float | None:
    """How far above an infeasible rate the root seems to be; None if the solve does not say."""
    return -probe.margin / probe.slope if probe.margin < -_NOISE and probe.slope > 0 else None


def _is_finite(proof: Proof) -> bool:
    return all(math.isfinite(entry) for row in (*proof.P, *proof.unknowns) for entry in row)
