"""A rate test as a semidefinite program: maximise the margin by which all inequalities hold."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from certifier.finding.sdp_layout import Part, layout_of
from certifier.finding.solvers import Cones, Solution, Solver, packing, unpack
from certifier.kernel.exact import Proof
from certifier.kernel.inequalities import Products, RateTest, at_rate, unroll
from certifier.kernel.lure import Plant
from certifier.support.floats import Floats


@dataclass(frozen=True)
class Probe:
    """One solve. The margin and its slope are the solver's estimates, and prove nothing."""

    rho: float
    margin: float
    slope: float
    feasible: bool  # in floating point, recomputed from x
    x: Floats
    dual: Floats

    @classmethod
    def blank(cls, rho: float) -> "Probe":
        return cls(rho, math.nan, math.nan, False, np.empty(0), np.empty(0))


@lru_cache(maxsize=2)
def floats_of(plant: Plant) -> Floats:
    return np.array([[float(entry) for entry in row] for row in plant.matrix])


@dataclass(frozen=True)
class Units:
    """Scales that bring the program's numbers near 1. A proof is stated without them."""

    inputs: Floats
    supplies: Floats

    @classmethod
    def of(cls, plant: Plant) -> "Units":
        matrix, states = floats_of(plant), plant.states
        smooth = np.array(plant.smooth)
        inputs = 1 / np.maximum(abs(matrix[:, states:]).max(axis=0), smooth)
        return cls(inputs, 1 / inputs)


class MarginProgram:
    def __init__(self, plant: Plant, test: RateTest, units: Units) -> None:
        self.test, self.units, count = test, units, len(plant.smooth)
        self.layout = layout = layout_of(test, plant.states, count)
        scales = np.concatenate([np.ones(plant.states), *[units.inputs] * (test.order + 1)])
        self.state_scales = scales[:-count]
        window = unroll(floats_of(plant), plant.smooth, test.order)
        following = window.following * scales / self.state_scales[:, None]
        p, q = window.p * scales * units.supplies[:, None, None], window.q * scales

        base = layout.constants[0].copy()
        decrease, positivity = base[layout.decrease], base[layout.positivity]
        i, j, weights = packing(len(following))
        of_P = packed_products(following[i] * weights[:, None], following[j])
        decrease[:, : layout.packed] = -of_P
        decrease[:, layout.decrease_columns.ravel()] = -_supplies(test.decrease, p, q)
        if len(test.positivity):
            supplies = _supplies(test.positivity, p[..., :-count], q[..., :-count])
            positivity[:, layout.positivity_columns.ravel()] = -supplies
        self._terms = {**layout.constants, 0: base}

    def rows(self, rho: float) -> Floats:
        return at_rate(self._terms, rho)

    def probe(self, rho: float, solver: Solver, whole: bool) -> Probe:
        """Solve the whole program, or only ask that the Lyapunov function shrinks."""
        part, rows = self.layout.whole if whole else self.layout.decrease_part, self.rows(rho)
        solution = solve(rows[part.rows][:, part.columns], part.cones, solver)
        if solution is None:
            return Probe.blank(rho)
        x, dual = np.zeros(rows.shape[1]), np.zeros(len(rows))
        x[part.columns], dual[part.rows] = solution
        x[self.layout.multipliers] = np.maximum(x[self.layout.multipliers], 0)
        terms = (2 * d * rho ** (2 * d - 1) * (dual @ M @ x) for d, M in self._terms.items() if d)
        return Probe(rho, float(x[-1]), float(sum(terms)), _holds(rows, part, x), x, dual)

    def is_positive(self, probe: Probe) -> bool:
        return _holds(self.rows(probe.rho), self.layout.positivity_part, probe.x)

    def made_positive(self, probe: Probe, solver: Solver) -> Probe:
        """The same Lyapunov function, with the best multipliers to show that it is positive."""
        part, x = self.layout.positivity_part, probe.x.copy()
        rows = self.rows(probe.rho)[part.rows]
        # What is settled becomes the column of one more variable, which the first row sets to 1.
        program = np.eye(1 + len(rows), 1 + len(part.columns))
        program[1:, 0], program[1:, 1:] = rows[:, :-1] @ x[:-1], rows[:, part.columns]
        # Any positive margin will do here.
        if solution := solve(program, replace(part.cones, accuracy=0.5), solver):
            x[part.columns[:-1]] = np.maximum(solution[0][1:-1], 0)
        return replace(probe, x=x)

    def proof(self, probe: Probe) -> Proof:
        P = unpack(probe.x[: self.layout.packed], len(self.state_scales))
        P /= np.outer(self.state_scales, self.state_scales)
        unknowns = probe.x[self.layout.unknowns] * self.units.supplies[:, None]
        return Proof(probe.rho, P.tolist(), unknowns.tolist())


def solve(rows: Floats, cones: Cones, solver: Solver) -> Solution | None:
    solution = solver(rows, cones) if np.isfinite(rows).all() else None
    return solution if solution and math.isfinite(solution[0].sum() + solution[1].sum()) else None


def _holds(rows: Floats, part: Part, x: Floats) -> bool:
    return holds((rows[:, :-1] @ x[:-1])[part.rows], part.cones)


def holds(values: Floats, cones: Cones) -> bool:
    """Whether the rows' values lie in their cones, in floating point."""
    try:
        for size in reversed(cones.blocks):
            start = len(values) - size * (size + 1) // 2
            np.linalg.cholesky(unpack(values[start:], size))
            values = values[:start]
    except np.linalg.LinAlgError:
        return False
    return bool((values >= 0).all())


def _supplies(products: Products, p: Floats, q: Floats) -> Floats:
    left, right = products.left @ p, products.right @ q
    return packed_products(left.reshape(-1, p.shape[2]), right.reshape(-1, p.shape[2]))


def packed_products(left: Floats, right: Floats) -> Floats:
    """Column k is the packed matrix of the quadratic form (left[k]·z)(right[k]·z)."""
    i, j, weights = packing(left.shape[1])
    return ((left[:, i] * right[:, j] + left[:, j] * right[:, i]) * (weights / 2)).T
