"""The semidefinite programs that search for a proof with a stated constant C, called a `Bound`.

Such a proof is a Lyapunov function V with three inequalities: V shrinks in each step, V is at least
the squared error, and V starts below C² times the first squared error. `kernel.bounds` defines
them. Their first two unknowns are the target, which multiplies the squared error and stands for 1,
and the ceiling, which stands for C².
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certifier.finding.margin import Probe, Units, floats_of, holds, packed_products, solve
from certifier.finding.solvers import Cones, Solver, packed_identity
from certifier.kernel.bounds import CEILING, TARGET, Bound, Inequality, count_unknowns, inequalities
from certifier.kernel.inequalities import unroll
from certifier.kernel.lure import LureSystem, Plant
from certifier.support.floats import Floats

# The positions of the three inequalities in `kernel.bounds.inequalities`.
DECREASE = 0
POSITIVITY = 1
START = 2

_LEAST_TARGET_AND_CEILING = 1e-30
_COMPLETION_MARGIN = 0.1


@dataclass(frozen=True)
class Constraints:
    """Conic constraints that depend on the rate ρ: `at(rho) @ x` must lie in `cones`.

    `rows` is indexed by the power of ρ², the row and the variable.
    """

    rows: Floats
    cones: Cones

    def at(self, rho: float) -> Floats:
        return self.rows[0] + rho**2 * self.rows[1]

    @cached_property
    def identity(self) -> Floats:
        """The rows' values that give 1 in each linear cone, and I in each semidefinite one."""
        diagonals = map(packed_identity, self.cones.blocks)
        return np.concatenate([np.ones(self.cones.linear), *diagonals])

    def least_ceiling(
        self, rho: float, free: Floats, margin: float, solver: Solver
    ) -> Floats | None:
        """Find the solution x = free·y of the constraints at the rate ρ with the least constant C.

        Each cone's constraint must hold with `margin` to spare. Return y, or None on failure. Its
        first two entries, the target and the ceiling, are 1 and C². The solver sets the ceiling to
        1 and maximises the target, which is the same up to scale, and always bounded.
        """
        rows = self.at(rho) @ free
        program = np.vstack([np.eye(1, free.shape[1], CEILING), rows])
        program[1:, TARGET] -= margin * self.identity
        # The solver maximises its last variable, so the columns are reversed.
        solution = solve(program[:, ::-1], replace(self.cones, accuracy=margin / 10), solver)
        if solution is None:
            return None
        reversed_y, _ = solution
        y = reversed_y[::-1]
        if min(y[TARGET], y[CEILING]) < _LEAST_TARGET_AND_CEILING:
            return None
        if not holds(rows @ y, self.cones):
            return None
        return y / y[TARGET]


class _FloatInequality:
    """An `Inequality` in floats: its quadratic form, and its weights on the functions' values.

    Both are linear in the proof's unknowns, and indexed by the power of ρ², the row and the
    unknown.
    """

    def __init__(self, inequality: Inequality, scales: Floats, count: int) -> None:
        numbers, powers, left, right, values = inequality.table
        self.placing = np.zeros((2, len(numbers), count))
        self.placing[powers, np.arange(len(numbers)), numbers] = 1
        basis = inequality.basis * scales[inequality.basis.argmax(axis=0)]
        self.left = left @ basis
        self.right = right @ basis
        self.form = packed_products(self.left, self.right) @ self.placing
        self.weights = values.T[values.any(axis=0)] @ self.placing
        self.signed = inequality.signed
        self.square = inequality.square


class BoundProgram:
    """The semidefinite program for a `Bound` (a rate with a constant) of one iteration.

    The Lyapunov function looks back `order` steps. The variables are the proof's unknowns divided
    by `units`, so that each changes the quadratic forms by about 1.
    """

    def __init__(self, system: LureSystem, order: int, sublinear: bool = False) -> None:
        plant = Plant.of(system)
        self.order = order
        self.scales = _signal_scales(system, plant, order)
        window = unroll(floats_of(plant), plant.smooth, order)
        wanted = inequalities(system, window, sublinear)
        self.parts = [
            _FloatInequality(each, self.scales, count_unknowns(wanted)) for each in wanted
        ]
        sizes = np.max([abs(part.form).max(axis=(0, 1)) for part in self.parts], axis=0)
        sizes[TARGET] = sizes[CEILING]
        of_phi = sizes == 0  # V's coefficients of φ are in no form
        for part in self.parts:
            largest = (abs(part.weights) / np.where(of_phi, np.inf, sizes)).max(axis=(0, 2))
            part.weights /= largest[:, None]
        sizes[of_phi] = abs(self.parts[DECREASE].weights[..., of_phi]).max(axis=(0, 1))
        self.units = np.exp2(-np.round(np.log2(sizes)))  # powers of 2, which round nothing

    def constraints(
        self, which: Sequence[int], form_null: Floats | None = None, M_null: Floats | None = None
    ) -> Constraints:
        """Return the conic constraints of the inequalities `which`: DECREASE, POSITIVITY or START.

        The rows of `form_null` are known null vectors of the decrease inequality's quadratic form,
        and those of `M_null` of its matrix M of multipliers for a linear operator. Each matrix
        needs to be definite only on the complement of its null vectors.
        """
        linear = []
        blocks = []
        for index in which:
            part = self.parts[index]
            is_decrease = index == DECREASE
            signs = np.zeros((2, len(part.signed), len(self.units)))
            signs[0] = np.diag(1 / self.units)[part.signed]
            linear += [signs, part.weights]
            blocks.append(self._form_block(part, form_null if is_decrease else None))
            if len(part.square):
                blocks.append(self._operator_block(part, M_null if is_decrease else None))
        linear_rows = sum(rows.shape[1] for rows in linear)
        cones = Cones(linear_rows, blocks=tuple(size for _, size in blocks))
        rows = np.concatenate([*linear, *(rows for rows, _ in blocks)], axis=1)
        return Constraints(rows * self.units, cones)

    def _form_block(
        self, part: _FloatInequality, null_vectors: Floats | None
    ) -> tuple[Floats, int]:
        """Return the constraint rows that give an inequality's matrix, packed, and its size.

        The matrix is restricted to the complement of any `null_vectors`.
        """
        if null_vectors is None:
            return part.form, part.left.shape[1]
        basis = _complement(null_vectors / self.scales)
        form = packed_products(part.left @ basis, part.right @ basis) @ part.placing
        return form, basis.shape[1]

    def _operator_block(
        self, part: _FloatInequality, null_vectors: Floats | None
    ) -> tuple[Floats, int]:
        """Return the constraint rows that give a linear operator's multiplier matrix, and its size.

        The matrix is packed, and restricted to the complement of any `null_vectors`.
        """
        roots = np.sqrt(self.units[part.square.diagonal()])
        basis = np.diag(1 / roots)
        if null_vectors is not None:
            basis = basis @ _complement(null_vectors * roots)
        a, b = np.indices(part.square.shape).reshape(2, -1)
        packed = packed_products(basis[a], basis[b])
        rows = np.zeros((2, len(packed), len(self.units)))
        rows[0][:, part.square.ravel()] = packed
        return rows, basis.shape[1]

    def bound(self, rho: float, x: Floats) -> Bound:
        """Return the unchecked proof that a solution x stands for. x[TARGET] must be 1."""
        unknowns = x * self.units / self.units[TARGET]
        return Bound(
            rho=rho,
            constant=rounded_root(x[CEILING]),
            order=self.order,
            unknowns=unknowns[CEILING + 1 :].tolist(),
        )

    def least_constant(self, rho: float, margin: float, solver: Solver) -> Bound | None:
        """Return the unchecked proof of the rate ρ with the least constant, or None."""
        x = self._whole.least_ceiling(rho, np.eye(len(self.units)), margin, solver)
        return None if x is None else self.bound(rho, x)

    def probe(self, rho: float, solver: Solver) -> Probe:
        """Maximise the margin by which a Lyapunov function is positive and shrinks at rate ρ.

        The inequality that bounds its first value, and so the proof's constant, is left out.
        """
        constraints = self._without_start
        used = np.flatnonzero(constraints.rows.any(axis=(0, 1)))
        used = used[used != TARGET]
        rows = constraints.at(rho)[:, used]
        identity = constraints.identity
        free_of_rho = ~constraints.rows[1].any(axis=1)
        normalisation = np.append((identity * free_of_rho) @ rows, 0)
        program = np.vstack([normalisation, np.c_[rows, -identity]])
        solution = solve(program, constraints.cones, solver)
        if solution is None:
            return Probe.blank(rho)

        primal, all_duals = solution  # the margin is the last variable
        dual = all_duals[1:]  # without that of the normalisation
        x = np.zeros(len(self.units))
        x[used] = primal[:-1]
        return Probe(
            rho=rho,
            margin=float(primal[-1]),
            slope=2 * rho * float(dual @ constraints.rows[1] @ x),
            feasible=holds(rows @ x[used], constraints.cones),
            x=x,
            dual=dual,
        )

    def completed(self, probe: Probe, solver: Solver) -> Bound | None:
        """Turn the Lyapunov function that `probe` found into an unchecked proof, or return None.

        The function is scaled to lie above the squared error, and gets the least constant.
        """
        multipliers: list[int] = []
        for index in (POSITIVITY, START):
            multipliers += [*self.parts[index].signed, *self.parts[index].square.ravel()]
        settled = probe.x.copy()
        settled[multipliers] = 0
        free = np.c_[np.eye(len(settled))[:, [TARGET, CEILING, *multipliers]], settled]
        constraints = self.constraints([POSITIVITY, START])
        y = constraints.least_ceiling(probe.rho, free, _COMPLETION_MARGIN, solver)
        return None if y is None else self.bound(probe.rho, free @ y)

    @cached_property
    def _whole(self) -> Constraints:
        return self.constraints([DECREASE, POSITIVITY, START])

    @cached_property
    def _without_start(self) -> Constraints:
        return self.constraints([DECREASE, POSITIVITY])


def rounded_root(square: float) -> float:
    """Return the square root, rounded up to three significant digits."""
    root = math.sqrt(square)
    digits = 2 - math.floor(math.log10(root))
    return round(math.ceil(root * 10.0**digits) / 10.0**digits, digits)


def _complement(vectors: Floats) -> Floats:
    """Return orthonormal columns that span the orthogonal complement of independent rows."""
    orthogonal, _ = np.linalg.qr(vectors.T, mode="complete")
    return orthogonal[:, len(vectors) :]


def _signal_scales(system: LureSystem, plant: Plant, order: int) -> Floats:
    """Return the typical size of each state, and then of each input of order + 1 steps.

    With a linear operator the states have different units, so the plant's matrix is balanced.
    """
    states = plant.states
    scales = np.concatenate([np.ones(states), Units.of(plant).inputs])
    if system.linear:
        from scipy.linalg import matrix_balance

        matrix = floats_of(plant)
        scales[states:] = 1 / np.maximum(abs(matrix.diagonal()[states:]), plant.smooth)
        _, (balance, _) = matrix_balance(matrix * scales, permute=False, separate=True)
        scales *= balance
    return np.concatenate([scales[:states], *[scales[states:]] * (order + 1)])
