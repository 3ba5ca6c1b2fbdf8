"""The inequalities of `kernel.bounds` as semidefinite programs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certifier.finding.margin import Probe, Units, floats_of, holds, packed_products, solve
from certifier.finding.solvers import Cones, Solver, packing
from certifier.kernel.bounds import CEILING, TARGET, Bound, Inequality, count_unknowns, inequalities
from certifier.kernel.inequalities import unroll
from certifier.kernel.lure import LureSystem, Plant
from certifier.support.floats import Floats


@dataclass(frozen=True)
class Constraints:
    """`rows` is indexed by the power of ρ², the row and the variable."""

    rows: Floats
    cones: Cones

    def at(self, rho: float) -> Floats:
        return self.rows[0] + rho**2 * self.rows[1]

    @cached_property
    def identity(self) -> Floats:
        """The rows' values for 1 in each linear cone, and the identity matrix in each other."""
        diagonals = (packing(size)[2] == 1 for size in self.cones.blocks)
        return np.concatenate([np.ones(self.cones.linear), *diagonals])

    def least_ceiling(
        self, rho: float, free: Floats, margin: float, solver: Solver
    ) -> Floats | None:
        """The y with a target of 1 and the least ceiling, for which free·y keeps the margin.

        The first two entries of y are the target and the ceiling. The solver sets the ceiling to
        1 and maximises the target, which is the same and is always bounded.
        """
        rows = self.at(rho) @ free
        program = np.vstack([np.eye(1, free.shape[1], CEILING), rows])
        program[1:, TARGET] -= margin * self.identity
        solution = solve(program[:, ::-1], replace(self.cones, accuracy=margin / 10), solver)
        if solution is None or min((y := solution[0][::-1])[[TARGET, CEILING]]) < 1e-30:
            return None
        return y / y[TARGET] if holds(rows @ y, self.cones) else None


class _Part:
    """One inequality's form and weights, by the power of ρ², the row and the unknown."""

    def __init__(self, inequality: Inequality, scales: Floats, count: int) -> None:
        numbers, powers, left, right, values = inequality.table
        self.placing = np.zeros((2, len(numbers), count))
        self.placing[powers, np.arange(len(numbers)), numbers] = 1
        basis = inequality.basis * scales[inequality.basis.argmax(axis=0)]
        self.left, self.right = left @ basis, right @ basis
        self.form = packed_products(self.left, self.right) @ self.placing
        self.weights = values.T[values.any(axis=0)] @ self.placing
        self.signed, self.square = inequality.signed, inequality.square


class BoundProgram:
    """The variables are the unknowns over `units`, so that each moves its forms by about 1."""

    def __init__(self, system: LureSystem, order: int, sublinear: bool = False) -> None:
        plant = Plant.of(system)
        self.order, self.scales = order, _signal_scales(system, plant, order)
        wanted = inequalities(system, unroll(floats_of(plant), plant.smooth, order), sublinear)
        self.parts = [_Part(each, self.scales, count_unknowns(wanted)) for each in wanted]
        sizes = np.max([abs(part.form).max(axis=(0, 1)) for part in self.parts], axis=0)
        sizes[TARGET] = sizes[CEILING]
        of_phi = sizes == 0  # V's coefficients of φ are in no form
        for part in self.parts:
            largest = (abs(part.weights) / np.where(of_phi, np.inf, sizes)).max(axis=(0, 2))
            part.weights /= largest[:, None]
        sizes[of_phi] = abs(self.parts[0].weights[..., of_phi]).max(axis=(0, 1))
        self.units = np.exp2(-np.round(np.log2(sizes)))  # powers of 2, which round nothing

    def constraints(
        self, which: Sequence[int], form_null: Floats | None = None, M_null: Floats | None = None
    ) -> Constraints:
        """The cones of some inequalities. The first one's matrices may have null vectors (rows)."""
        count = len(self.units)
        linear, blocks, sizes = [], [], []
        for index in which:
            part = self.parts[index]
            signs = np.zeros((2, len(part.signed), count))
            signs[0] = np.diag(1 / self.units)[part.signed]
            linear += [signs, part.weights]
            form, size = part.form, part.left.shape[1]
            if index == 0 and form_null is not None:
                basis = _complement(form_null / self.scales)
                form = packed_products(part.left @ basis, part.right @ basis) @ part.placing
                size = basis.shape[1]
            blocks.append(form)
            sizes.append(size)
            if len(part.square):
                roots = np.sqrt(self.units[part.square.diagonal()])
                basis = np.diag(1 / roots)
                if index == 0 and M_null is not None:
                    basis = basis @ _complement(M_null * roots)
                a, b = np.indices(part.square.shape).reshape(2, -1)
                packed = packed_products(basis[a], basis[b])
                blocks.append(np.zeros((2, len(packed), count)))
                blocks[-1][0][:, part.square.ravel()] = packed
                sizes.append(basis.shape[1])
        cones = Cones(sum(rows.shape[1] for rows in linear), tuple(sizes))
        return Constraints(np.concatenate([*linear, *blocks], axis=1) * self.units, cones)

    def bound(self, rho: float, x: Floats) -> Bound:
        """The proof that variables with a target of 1 stand for. It is not yet checked."""
        unknowns = x * self.units / self.units[TARGET]
        return Bound(rho, rounded_root(x[CEILING]), self.order, unknowns[2:].tolist())

    def least_constant(self, rho: float, margin: float, solver: Solver) -> Bound | None:
        x = self._whole.least_ceiling(rho, np.eye(len(self.units)), margin, solver)
        return None if x is None else self.bound(rho, x)

    def probe(self, rho: float, solver: Solver) -> Probe:
        """The largest margin by which V is positive and shrinks, whatever its constant."""
        constraints = self._without_start
        used = np.flatnonzero(constraints.rows.any(axis=(0, 1)))[1:]  # not the target
        rows, identity = constraints.at(rho)[:, used], constraints.identity
        steady = ~constraints.rows[1].any(axis=1)
        total = np.append((identity * steady) @ rows, 0)
        solution = solve(np.vstack([total, np.c_[rows, -identity]]), constraints.cones, solver)
        if solution is None:
            return Probe.blank(rho)
        x, dual = np.zeros(len(self.units)), solution[1][1:]
        x[used], margin = solution[0][:-1], float(solution[0][-1])
        slope = 2 * rho * float(dual @ constraints.rows[1] @ x)
        return Probe(rho, margin, slope, holds(rows @ x[used], constraints.cones), x, dual)

    def completed(self, probe: Probe, solver: Solver) -> Bound | None:
        """A probe's V, scaled to lie above the squared error, with the least constant for it."""
        later = [k for part in self.parts[1:] for k in (*part.signed, *part.square.ravel())]
        settled = probe.x.copy()
        settled[later] = 0
        free = np.c_[np.eye(len(settled))[:, [TARGET, CEILING, *later]], settled]
        y = self.constraints([1, 2]).least_ceiling(probe.rho, free, 0.1, solver)
        return None if y is None else self.bound(probe.rho, free @ y)

    @cached_property
    def _whole(self) -> Constraints:
        return self.constraints([0, 1, 2])

    @cached_property
    def _without_start(self) -> Constraints:
        return self.constraints([0, 1])


def rounded_root(square: float) -> float:
    """The square root, rounded up to three digits."""
    root = math.sqrt(square)
    digits = 2 - math.floor(math.log10(root))
    return round(math.ceil(root * 10.0**digits) / 10.0**digits, digits)


def _complement(vectors: Floats) -> Floats:
    """Orthonormal columns that span what the independent rows do not."""
    return np.linalg.qr(vectors.T, mode="complete")[0][:, len(vectors) :]


def _signal_scales(system: LureSystem, plant: Plant, order: int) -> Floats:
    """The usual size of each entry of z. An operator puts the states in different units."""
    states = plant.states
    scales = np.concatenate([np.ones(states), Units.of(plant).inputs])
    if system.linear:
        from scipy.linalg import matrix_balance

        matrix = floats_of(plant)
        scales[states:] = 1 / np.maximum(abs(matrix.diagonal()[states:]), plant.smooth)
        scales *= matrix_balance(matrix * scales, permute=False, separate=True)[1][0]
    return np.concatenate([scales[:states], *[scales[states:]] * (order + 1)])
