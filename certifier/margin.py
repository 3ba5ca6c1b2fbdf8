"""A rate test as a semidefinite program: maximise the margin by which all inequalities hold."""

import math
from dataclasses import dataclass

import numpy as np

from certifier.exact import Proof
from certifier.inequalities import Products, RateTest, at_rate, unroll
from certifier.lure import Floats, Plant
from certifier.solvers import Cones, Solver, packing, unpack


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


@dataclass(frozen=True)
class Units:
    """Scales that bring the program's numbers near 1. A proof is stated without them."""

    inputs: Floats
    supplies: Floats

    @classmethod
    def of(cls, plant: Plant) -> "Units":
        matrix, states = plant.floats, plant.states
        smooth = np.array(plant.smooth)
        inputs = 1 / np.maximum(abs(matrix[:, states:]).max(axis=0), smooth)
        return cls(inputs, 1 / inputs)


class MarginProgram:
    """The variables are P (packed), each operator's unknowns, and the margin."""

    def __init__(self, plant: Plant, test: RateTest, units: Units | None = None) -> None:
        self.test, self.units = test, units or Units.of(plant)
        count = len(plant.smooth)
        scales = np.concatenate([np.ones(plant.states), *[self.units.inputs] * (test.order + 1)])
        size, full = len(scales) - count, len(scales)
        self.state_scales = scales[:size]
        window = unroll(plant.floats, plant.smooth, test.order)
        following = window.following * scales / self.state_scales[:, None]
        p, q = window.p * scales * self.units.supplies[:, None, None], window.q * scales

        self.packed = packed = size * (size + 1) // 2
        conditions = len(test.rows[0])
        self.cones = Cones(count * (test.multipliers + conditions), (full, size))
        self.first_condition = 1 + count * test.multipliers
        self.first_decrease = 1 + self.cones.linear
        self.first_positivity = self.first_decrease + full * (full + 1) // 2
        self.base = np.zeros((self.first_positivity + packed, packed + count * test.unknowns + 1))
        decrease = self.base[self.first_decrease : self.first_positivity]
        positivity = self.base[self.first_positivity :]

        i, j, weights = packing(size)
        decrease[:, :packed] = -_packed_products(following[i] * weights[:, None], following[j])
        np.fill_diagonal(positivity, 1)
        for operator in range(count):
            start = packed + operator * test.unknowns
            split, end = start + len(test.decrease), start + test.multipliers
            self.base[0, start:end] = 1
            np.fill_diagonal(self.base[1 + operator * test.multipliers :, start:end], 1)
            decrease[:, start:split] = -_supplies(test.decrease, p[operator], q[operator])
            if len(test.positivity):
                supplies = _supplies(test.positivity, p[operator], q[operator])
                positivity[:, split:end] = -supplies[:packed]
        self.base[self.first_condition : self.first_decrease, -1] = -1
        decrease[:, -1] = -1.0 * (packing(full)[2] == 1)
        positivity[:, -1] = decrease[:packed, -1]

    def rows(self, rho: float) -> Floats:
        rows = self.base.copy()
        diagonal = np.arange(self.packed)
        rows[self.first_decrease + diagonal, diagonal] += rho**2
        conditions = at_rate(self.test.rows, rho)
        height, width = conditions.shape
        for operator in range(len(self.units.inputs)):
            top, left = self.first_condition + operator * height, self.packed + operator * width
            rows[top : top + height, left : left + width] = conditions
        return rows

    def probe(self, rho: float, solver: Solver) -> Probe:
        rows = self.rows(rho)
        solution = solver(rows, self.cones) if np.isfinite(rows).all() else None
        if solution is None or not all(np.isfinite(part).all() for part in solution):
            return Probe.blank(rho)
        x, dual = solution
        unknowns = x[self.packed : -1].reshape(-1, self.test.unknowns)[:, : self.test.multipliers]
        unknowns.clip(min=0, out=unknowns)
        step = 1e-6 * rho
        slope = float(dual @ ((self.rows(rho + step) - rows) @ x)) / step
        return Probe(rho, float(x[-1]), slope, self._holds(rows[:, :-1] @ x[:-1]), x, dual)

    def _holds(self, values: Floats) -> bool:
        if values[self.first_condition : self.first_decrease].min() < 0:
            return False
        blocks = (
            values[self.first_decrease : self.first_positivity],
            values[self.first_positivity :],
        )
        try:
            for block, size in zip(blocks, self.cones.blocks, strict=True):
                np.linalg.cholesky(unpack(block, size))
        except np.linalg.LinAlgError:
            return False
        return True

    def proof(self, probe: Probe) -> Proof:
        P = unpack(probe.x[: self.packed], len(self.state_scales))
        P /= np.outer(self.state_scales, self.state_scales)
        unknowns = probe.x[self.packed : -1].reshape(-1, self.test.unknowns)
        return Proof(probe.rho, P.tolist(), (unknowns * self.units.supplies[:, None]).tolist())


def _supplies(products: Products, p: Floats, q: Floats) -> Floats:
    return _packed_products(products.left @ p, products.right @ q)


def _packed_products(left: Floats, right: Floats) -> Floats:
    """Column k is the packed matrix of the quadratic form (left[k]·z)(right[k]·z)."""
    i, j, weights = packing(left.shape[1])
    return ((left[:, i] * right[:, j] + left[:, j] * right[:, i]) * (weights / 2)).T
