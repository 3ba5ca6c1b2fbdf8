"""Search for the least provable rate ρ, and for the order of proof that is worth its cost.

At each ρ a semidefinite program gives a margin, which is positive if that rate can be proven. So
the search looks for a root of the margin. The order of a proof is the number of past iterations
that it uses; a higher one is slower to solve, and may prove a smaller rate.
"""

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

# The next order gains too little if its shortfall is above these shares of the previous order's.
_STALLED_SHORTFALL = 0.9
_SLOW_SHORTFALL = 0.5
_NEAR_SHORTFALL = 0.3  # as a share of 1 − ρ

# In units of the tolerance.
_WORTHWHILE_GAIN = 3  # what a higher order must gain
_OVERSHOOT = 0.4  # how far above a guessed root the next rate lies, so that it is feasible
_LEAST_PROGRESS = 0.1  # how far below the best feasible rate the next rate must lie

Proven = TypeVar("Proven")


@dataclass(frozen=True)
class FoundProof:
    """A proof of a rate, with the test that it is for and the solver's result that gave it."""

    test: RateTest
    proof: Proof
    probe: Probe

    @property
    def order(self) -> int:
        return self.test.order


class RootSearch(ABC, Generic[Proven]):
    """A search for the smallest provable rate, which starts just above a known lower bound.

    A subclass supplies the semidefinite program and the exact check. `solves` counts the programs.
    """

    def __init__(self, solver: Solver, lower_bound: float, tol: float) -> None:
        self.solver = solver
        self.tol = tol
        self.floor = lower_bound
        self.start = max(lower_bound + self._tolerance_at(lower_bound) / 2, _SMALLEST_RATE)
        self.solves = 0
        self._probes: dict[tuple[int, float], Probe] = {}

    def at_order(self, order: int) -> Proven | None:
        """Return the proof of the least rate found with exactly `order` past steps, or None."""
        return self._proven(partial(self._root, order))

    def up_to_order(self, highest: int) -> Proven | None:
        """Return the best proof found with up to `highest` past steps, or None.

        Steps are added only for as long as they improve the rate.
        """
        return self._proven(partial(self._raise_order, highest))

    @abstractmethod
    def _solve(self, order: int, rho: float) -> Probe: ...

    @abstractmethod
    def _proven(self, search: Callable[[], object]) -> Proven | None:
        """Run `search`, and return the proof of the smallest rate that passes the exact check."""

    def _feasible(self) -> list[tuple[int, Probe]]:
        """Return (order, solver's result) for each rate that passed in floats, the least first."""
        feasible = [(rho, order) for (order, rho), probe in self._probes.items() if probe.feasible]
        return [(order, self._probes[order, rho]) for rho, order in sorted(feasible)]

    def _raise_order(self, highest: int) -> None:
        order = self._promising_order(highest)
        rho = self._root(order)
        while order < highest and (rho is None or self._next_order_gains(order, rho)):
            order += 1
            rho = self._root(order)

    def _promising_order(self, highest: int) -> int:
        """Return the first order (number of past steps in a proof) that is worth a full search.

        Each is judged by one solve at the rate `start`, just above the lower bound. An order's
        shortfall is the estimated distance from `start` up to the smallest rate that it proves.
        """
        previous = math.inf
        for order in range(highest + 1):
            probe = self._probe(order, self.start)
            if probe.feasible or abs(probe.margin) < _NOISE:
                return order
            shortfall = _newton_step(probe) or math.inf
            if order >= 3 and shortfall > _STALLED_SHORTFALL * previous:
                return order - 1
            near = _NEAR_SHORTFALL * abs(1 - self.start)
            if order >= 2 and _SLOW_SHORTFALL * previous < shortfall < near:
                return order
            previous = shortfall
        return highest

    def _next_order_gains(self, order: int, rho: float) -> bool:
        better = rho - _WORTHWHILE_GAIN * self._tolerance_at(rho)
        return better > self.start and self._probe(order + 1, better).feasible

    def _tolerance_at(self, rho: float) -> float:
        """Return the tolerance as a difference of rates near ρ."""
        if rho < 1:
            return self.tol * max(1 - rho, 1e-6)
        return self.tol * max(rho - 1, 0.1)  # a rate of 1 or more needs fewer digits

    def _root(self, order: int) -> float | None:
        """Return the smallest rate found feasible for a proof with `order` past steps, or None.

        This is Newton's method on the margin (the slack of the proof's inequalities) as a function
        of the rate, from below and kept inside a bracket.
        """
        known = [probe for (n, _), probe in self._probes.items() if n == order and probe.feasible]
        above = min(known, key=lambda probe: probe.rho, default=None)
        below: list[Probe] = []
        rho = self.start
        if above and 0 < above.margin < 0.3 * (above.rho - rho) * above.slope:
            # The order below ended near this one's root; the start only closes the bracket.
            below.append(Probe.blank(rho))
            rho = self._next_rate(below, above, last=above)
        for _ in range(_MAX_STEPS):
            probe = self._probe(order, rho)
            if probe.feasible:
                above = probe
            else:
                below.append(probe)
            if not below or (above and self._close_enough(below[-1], above)):
                break
            rho = self._next_rate(below, above, last=probe)
            if rho > _LARGEST_RATE:
                break
        return above.rho if above else None

    def _close_enough(self, below: Probe, above: Probe) -> bool:
        """Return whether the feasible rate of `above` is within tolerance of the least one.

        That is judged by its distance from the infeasible rate of `below`, or by a Newton step.
        """
        gap = self._tolerance_at(above.rho)
        if abs(below.margin) < _NOISE and above.margin < 10 * _NOISE:  # the solver cannot tell
            gap = max(gap, 0.3 * (above.rho - self.floor))
        width = above.rho - below.rho
        return width <= gap or 0 < above.margin < 0.75 * gap * above.slope

    def _next_rate(self, below: list[Probe], above: Probe | None, last: Probe) -> float:
        """Return the next rate to try.

        `below` has the solver's results at the infeasible rates so far, `above` is that at the
        least feasible rate, and `last` is the most recent of them all.
        """
        low = below[-1].rho
        step = _corrected_newton_step(below)
        if above is None:
            if not step:
                return low + 3 * (low - self.floor)
            least_step = 0.1 * (low - self.floor) if len(below) > 8 else 0.0
            step = min(max(step, least_step), 1 + low)
            return low + step + _OVERSHOOT * self._tolerance_at(low + step)

        guesses = []
        if last is above and above.slope > 0:
            guesses.append(above.rho - above.margin / above.slope)
        if step:
            guesses.append(low + step)
        for guess in guesses:
            rho = guess + _OVERSHOOT * self._tolerance_at(guess)
            if low < rho < above.rho - _LEAST_PROGRESS * self._tolerance_at(guess):
                return rho
        if step:
            return (low + above.rho) / 2
        # With no slope to go by, bisect the logarithm of the distance from the lower bound.
        return self.floor + math.sqrt((low - self.floor) * (above.rho - self.floor))

    def _probe(self, order: int, rho: float) -> Probe:
        if (order, rho) not in self._probes:
            self.solves += 1
            self._probes[order, rho] = self._solve(order, rho)
        return self._probes[order, rho]


class RateSearch(RootSearch[FoundProof]):
    """The search for the least rate that the lifted or the Zames–Falb test proves.

    `tests(order)` gives the test that looks back `order` steps. If `checks` is False, the caller
    must check the proof exactly.
    """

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
        self.plant = plant
        self.tests = tests
        self._checks = checks
        self._units = Units.of(plant)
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
            if self._passes(program.test, proof):
                return FoundProof(program.test, proof, probe)
            if not self._whole:
                self._whole = True
                self._probes = {}
                return self._proven(search)
        return None

    def _passes(self, test: RateTest, proof: Proof) -> bool:
        if not _is_finite(proof):
            return False
        return not self._checks or flaw(self.plant, test, proof) is None


def _newton_step(probe: Probe) -> float | None:
    """Estimate by Newton's method how far above an infeasible rate the least feasible one lies.

    Return None unless the probe's margin (its slack) is clearly negative, and rises with the rate.
    """
    if probe.margin < -_NOISE and probe.slope > 0:
        return -probe.margin / probe.slope
    return None


def _corrected_newton_step(below: list[Probe]) -> float | None:
    """Estimate how far above the last infeasible rate in `below` the least feasible one lies.

    This is Newton's step, corrected by the result before it: where the margin (the slack) flattens
    at its root, Newton's steps fall short by a steady share. Return None if there is no such step.
    """
    step = _newton_step(below[-1])
    if not step or len(below) < 2:
        return step
    previous, latest = below[-2:]
    previous_step = _newton_step(previous)
    if previous_step and previous_step > step:
        correction = (latest.rho - previous.rho) / (previous_step - step)
        step *= min(max(correction, 0.8), 2)
    return step


def _is_finite(proof: Proof) -> bool:
    return all(math.isfinite(entry) for row in (*proof.P, *proof.unknowns) for entry in row)
