"""The semidefinite program that tests one rate ρ, by maximising the margin of its inequalities.

The margin is the least slack of any of them. If it is positive, a Lyapunov function proves this
rate.
"""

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
    """The result of the semidefinite program that tests whether the rate `rho` can be proven.

    `margin` is the slack of its inequalities, positive if so, and `slope` is the margin's
    derivative by ρ. Both are the solver's estimates, and prove nothing.
    """

    rho: float
    margin: float
    slope: float
    feasible: bool  # in floating point, recomputed from x
    x: Floats
    dual: Floats

    @classmethod
    def blank(cls, rho: float) -> "Probe":
        """Return the result of a solve that failed."""
        return cls(
            rho, margin=math.nan, slope=math.nan, feasible=False, x=np.empty(0), dual=np.empty(0)
        )


@lru_cache(maxsize=2)
def floats_of(plant: Plant) -> Floats:
    """Return a plant's matrix in floats."""
    return np.array([[float(entry) for entry in row] for row in plant.matrix])


@dataclass(frozen=True)
class Units:
    """Scale factors that bring a semidefinite program's numbers near 1.

    Each of the problem's functions has one for its subgradient (`inputs`), and one for the products
    that its multipliers weigh (`supplies`). A proof is stated without them.
    """

    inputs: Floats
    supplies: Floats

    @classmethod
    def of(cls, plant: Plant) -> "Units":
        input_columns = floats_of(plant)[:, plant.states :]
        smooth = np.array(plant.smooth)
        inputs = 1 / np.maximum(abs(input_columns).max(axis=0), smooth)
        return cls(inputs, supplies=1 / inputs)


class MarginProgram:
    """The semidefinite program that tests whether an iteration (`plant`) has a given rate ρ.

    It can be solved at any ρ. Its variables x are the Lyapunov matrix P (packed), each function's
    multipliers and coefficients, and last the margin by which the inequalities hold.
    """

    def __init__(self, plant: Plant, test: RateTest, units: Units) -> None:
        self.test = test
        self.units = units
        count = len(plant.smooth)  # of operators
        layout = layout_of(test, plant.states, count)
        self.layout = layout

        scales = np.concatenate([np.ones(plant.states), *[units.inputs] * (test.order + 1)])
        self.state_scales = scales[:-count]
        window = unroll(floats_of(plant), plant.smooth, test.order)
        following = window.following * scales / self.state_scales[:, None]
        p = window.p * scales * units.supplies[:, None, None]
        q = window.q * scales

        base = layout.constants[0].copy()
        decrease = base[layout.decrease]  # a view, as is the next
        positivity = base[layout.positivity]
        i, j, weights = packing(len(following))
        of_P = packed_products(following[i] * weights[:, None], following[j])
        decrease[:, : layout.packed] = -of_P
        decrease[:, layout.decrease_columns.ravel()] = -_supplies(test.decrease, p, q)
        if len(test.positivity):
            supplies = _supplies(test.positivity, p[..., :-count], q[..., :-count])
            positivity[:, layout.positivity_columns.ravel()] = -supplies
        self._terms = {**layout.constants, 0: base}  # by the power of ρ²

    def rows(self, rho: float) -> Floats:
        return at_rate(self._terms, rho)

    def probe(self, rho: float, solver: Solver, whole: bool) -> Probe:
        """Maximise the margin (the slack) of the inequalities that prove the rate ρ.

        Unless `whole` is set, the Lyapunov function must only shrink, and need not be positive.
        """
        part = self.layout.whole if whole else self.layout.decrease_part
        rows = self.rows(rho)
        solution = solve(rows[part.rows][:, part.columns], part.cones, solver)
        if solution is None:
            return Probe.blank(rho)

        x = np.zeros(rows.shape[1])
        dual = np.zeros(len(rows))
        x[part.columns], dual[part.rows] = solution
        x[self.layout.multipliers] = np.maximum(x[self.layout.multipliers], 0)
        slope = sum(
            2 * power * rho ** (2 * power - 1) * (dual @ term @ x)
            for power, term in self._terms.items()
            if power
        )
        return Probe(
            rho=rho,
            margin=float(x[-1]),
            slope=float(slope),
            feasible=_part_holds(rows, part, x),
            x=x,
            dual=dual,
        )

    def is_positive(self, probe: Probe) -> bool:
        """Return whether the Lyapunov function in a solver's result is positive, in floats."""
        return _part_holds(self.rows(probe.rho), self.layout.positivity_part, probe.x)

    def made_positive(self, probe: Probe, solver: Solver) -> Probe:
        """Return `probe` with the multipliers that best show its Lyapunov function positive."""
        part = self.layout.positivity_part
        x = probe.x.copy()
        rows = self.rows(probe.rho)[part.rows]
        # What is settled becomes the column of one more variable, which the first row sets to 1.
        program = np.eye(1 + len(rows), 1 + len(part.columns))
        program[1:, 0] = rows[:, :-1] @ x[:-1]
        program[1:, 1:] = rows[:, part.columns]
        # Any positive margin will do here.
        solution = solve(program, replace(part.cones, accuracy=0.5), solver)
        if solution:
            primal, _ = solution
            multipliers = primal[1:-1]  # between that variable and the margin
            x[part.columns[:-1]] = np.maximum(multipliers, 0)
        return replace(probe, x=x)

    def proof(self, probe: Probe) -> Proof:
        """Return the solver's result as a `Proof`, without the scale factors. It is unchecked."""
        P = unpack(probe.x[: self.layout.packed], len(self.state_scales))
        P /= np.outer(self.state_scales, self.state_scales)
        unknowns = probe.x[self.layout.unknowns] * self.units.supplies[:, None]
        return Proof(probe.rho, P.tolist(), unknowns.tolist())


def solve(rows: Floats, cones: Cones, solver: Solver) -> Solution | None:
    """Run a conic solver. Return None if it fails, or if its data or its answer are not finite."""
    if not np.isfinite(rows).all():
        return None
    solution = solver(rows, cones)
    if not solution:
        return None
    x, dual = solution
    return solution if math.isfinite(x.sum() + dual.sum()) else None


def _part_holds(rows: Floats, part: Part, x: Floats) -> bool:
    """Return whether x satisfies one part of the constraints, with its last entry taken as 0.

    That entry is the margin, the slack that the program maximises.
    """
    return holds((rows[:, :-1] @ x[:-1])[part.rows], part.cones)


def holds(values: Floats, cones: Cones) -> bool:
    """Return whether the values of a program's rows lie in their cones, in floating point."""
    try:
        for size in reversed(cones.blocks):
            start = len(values) - size * (size + 1) // 2
            np.linalg.cholesky(unpack(values[start:], size))
            values = values[:start]
    except np.linalg.LinAlgError:
        return False
    return bool((values >= 0).all())


def _supplies(products: Products, p: Floats, q: Floats) -> Floats:
    """Return the quadratic form (left·p)(right·q) that each multiplier weighs, as packed columns.

    p and q are the functions' points and subgradients at each step, as in a `Window`.
    """
    left = products.left @ p
    right = products.right @ q
    return packed_products(left.reshape(-1, p.shape[2]), right.reshape(-1, p.shape[2]))


def packed_products(left: Floats, right: Floats) -> Floats:
    """Return a matrix whose column k is the packed quadratic form (left[k]·z)(right[k]·z)."""
    i, j, weights = packing(left.shape[1])
    return ((left[:, i] * right[:, j] + left[:, j] * right[:, i]) * (weights / 2)).T
