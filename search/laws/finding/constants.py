"""Fitting constants against the rate itself, and rounding them where the rate allows."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

import numpy as np
import sympy
from scipy.optimize import minimize

from search.laws.expression import evaluator
from search.laws.finding.forms import FormulaShape, with_constants
from search.laws.fit_domain import Columns

_ROUNDING_COST = 0.1  # of the allowed loss, for all constants together
_MAX_DENOMINATOR = 4
_MAX_DIGITS = 7
_STEP = 1e-100


@dataclass(frozen=True)
class Planes:
    """The loss of formulas' values y at each point: the largest of planes offset + slopes · y.

    A loss of 1 is the most that is allowed.
    """

    columns: Columns  # the points; then more, where only the bounds apply
    point: np.ndarray  # for each plane
    offsets: np.ndarray
    slopes: np.ndarray  # one column per formula
    low: np.ndarray  # bounds on y: one row per point, one column per formula
    high: np.ndarray


class ConstantFit:
    """The constants of several forms, as one vector."""

    def __init__(self, forms: Sequence[FormulaShape], model: Planes) -> None:
        self._model = model
        self._values = [evaluator(form.template) for form in forms]
        ends = np.cumsum([0, *(len(form.start) for form in forms)])
        self._parts = [slice(a, b) for a, b in itertools.pairwise(ends)]
        self._forms = forms
        self._width = model.high - model.low

    def loss(self, constants: np.ndarray, slack: float = 1e-7) -> float:
        """The worst loss at any point; infinite if a value is out of bounds."""
        with np.errstate(all="ignore"):
            planes, room = self._evaluate(constants)
        feasible = np.isfinite(planes).all() and (room >= -slack).all()
        return float(planes.max(initial=0)) if feasible else math.inf

    def best(self, start: np.ndarray, free: np.ndarray | None = None) -> np.ndarray:
        """The constants with the least worst loss. Only those in `free` may move."""
        free = np.arange(len(start)) if free is None else free
        if not len(free):
            return start
        with np.errstate(all="ignore"):
            planes, room = self._evaluate(start)
            units = 1 / np.abs(self._jacobians(start)[0][:, free]).max(axis=0)
            if not (np.isfinite(planes).all() and np.isfinite(units).all()):
                return start
            # Bounds that are far away only slow the solver down; `loss` still checks them.
            near = room < 0.05

            def moved(x: np.ndarray) -> np.ndarray:
                constants = start.copy()
                constants[free] += x[1:] * units
                return constants

            def constraints(x: np.ndarray) -> np.ndarray:
                planes, room = self._evaluate(moved(x))
                return np.nan_to_num(np.concatenate([x[0] - planes, 100 * room[near]]), nan=-1e6)

            def jacobian(x: np.ndarray) -> np.ndarray:
                planes, room = self._jacobians(moved(x))
                rows = np.vstack([-planes, 100 * room[near]])[:, free] * units
                return np.column_stack([np.arange(len(rows)) < len(planes), np.nan_to_num(rows)])

            first = np.eye(len(free) + 1)[0]
            result = minimize(
                lambda x: x[0],
                first * planes.max(),
                jac=lambda _: first,
                method="SLSQP",
                bounds=[(0, None)] + [(None, None)] * len(free),
                constraints={"type": "ineq", "fun": constraints, "jac": jacobian},
                options={"maxiter": 40, "ftol": 1e-4},
            )
        return min(moved(result.x), start, key=self.loss)

    def rounded(self, constants: np.ndarray, aim: float) -> list[sympy.Expr]:
        """The formulas with simple constants. After each is fixed, the others are fitted again."""
        loss = self.loss(constants)
        limit = min(loss + _ROUNDING_COST, max(aim, loss * 1.02))
        fixed: dict[int, sympy.Number] = {}
        for digits in range(_MAX_DIGITS + 1):
            for index in range(len(constants)):
                if index in fixed:
                    continue
                free = [i for i in range(len(constants)) if i not in fixed and i != index]
                for number in _simple(float(constants[index]), digits):
                    trial = constants.copy()
                    trial[index] = float(number)
                    trial = self.best(trial, np.array(free, int))
                    if self.loss(trial, slack=1e-7 if free else 1e-15) <= limit:
                        constants, fixed[index] = trial, number
                        break
        numbers = [fixed.get(i, sympy.Float(value)) for i, value in enumerate(constants)]
        return [s.filled(numbers[part]) for s, part in zip(self._forms, self._parts, strict=True)]

    def _evaluate(self, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The planes' values, and the distance to each bound as a share of the bounds' width."""
        model = self._model
        y = np.empty_like(model.low)
        for column, (values, part) in enumerate(zip(self._values, self._parts, strict=True)):
            y[:, column] = values(with_constants(model.columns, constants[part]))
        planes = model.offsets + (model.slopes * y[model.point]).sum(axis=1)
        above, below = (y - model.low) / self._width, (model.high - y) / self._width
        return planes, np.concatenate([above.ravel(), below.ravel()])

    def _jacobians(self, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        model = self._model
        dy = np.zeros((*model.low.shape, len(constants)))
        for column, (values, part) in enumerate(zip(self._values, self._parts, strict=True)):
            # A complex step is exact to rounding, at any scale.
            stepped = constants[part, None] + 1j * _STEP * np.eye(len(constants[part]))
            there = values(with_constants(model.columns, stepped[..., None]))
            dy[:, column, part] = np.atleast_2d(there).imag.T / _STEP
        planes = np.einsum("kp,kpc->kc", model.slopes, dy[model.point])
        above = (dy / self._width[:, :, None]).reshape(-1, len(constants))
        return planes, np.vstack([above, -above])


def _simple(value: float, digits: int) -> Iterator[sympy.Number]:
    """Numbers near the value: with 0 digits, whole numbers and fractions such as 1/3."""
    if digits == 0:
        if abs(value) < 10:
            yield sympy.Integer(round(value))
            near = Fraction(value).limit_denominator(_MAX_DENOMINATOR)
            if near.denominator > 1 and abs(near - value) < 0.05 * abs(value) < 0.1:
                yield sympy.Rational(near)
        return
    sides = [Context(digits, way).create_decimal(value) for way in (ROUND_FLOOR, ROUND_CEILING)]
    for number in sorted(map(float, sides), key=lambda side: abs(side - value)):
        yield sympy.Integer(number) if number.is_integer() else sympy.Float(number)
