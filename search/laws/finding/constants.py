"""Fit the constants of formulas to a model of the convergence rate, and round them if it allows."""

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
from search.laws.finding.skeletons import Skeleton, with_constants
from search.laws.fit_domain import Columns

_ROUNDING_BUDGET = 0.1  # the loss that rounding may add, for all constants together
_ROUNDING_FACTOR = 1.02  # how much rounding may raise a loss that is above the aim already
_MAX_DIGITS = 7
_MAX_INTEGER = 10  # only a smaller constant is tried as a whole number before decimals are
_MAX_DENOMINATOR = 4

_COMPLEX_STEP = 1e-100

# Margins to the bounds, as shares of the bounds' width.
_SOLVER_SLACK = 1e-7  # a violation that is accepted while constants can still move
_FINAL_SLACK = 1e-15  # the same, once all are fixed
_NEAR_BOUND = 0.05
_MARGIN_WEIGHT = 100  # of a margin against a loss, in the solver's constraints


@dataclass(frozen=True)
class PiecewiseLinearLoss:
    """A maximum of affine functions (planes) of the values that some formulas take at some points.

    Each plane belongs to one point, and has the height offset + slopes · y, where y are the
    formulas' values there. The loss is the largest height, and 1 is the most that is allowed. `low`
    and `high` bound y.
    """

    columns: Columns  # the variables at each point; the last points have only bounds
    point: np.ndarray  # for each plane, the index of its point
    offsets: np.ndarray
    slopes: np.ndarray  # one row per plane, one column per formula
    low: np.ndarray  # bounds on y: one row per point, one column per formula
    high: np.ndarray


class ConstantFit:
    """The problem of choosing the constants in several formulas to minimise their largest loss.

    The constants of all the formulas are held as one vector.
    """

    def __init__(self, skeletons: Sequence[Skeleton], model: PiecewiseLinearLoss) -> None:
        self._skeletons = skeletons
        self._model = model
        self._width = model.high - model.low
        self._evaluators = [evaluator(skeleton.template) for skeleton in skeletons]
        ends = np.cumsum([0, *(len(skeleton.initial_constants) for skeleton in skeletons)])
        self._slices = [slice(start, stop) for start, stop in itertools.pairwise(ends)]

    def loss(self, constants: np.ndarray, slack: float = _SOLVER_SLACK) -> float:
        """Return the largest loss at any point, or infinity if a formula leaves its bounds."""
        with np.errstate(all="ignore"):
            heights, margins = self._evaluate(constants)
        if np.isfinite(heights).all() and (margins >= -slack).all():
            return float(heights.max(initial=0))
        return math.inf

    def optimize(self, start: np.ndarray, free: np.ndarray | None = None) -> np.ndarray:
        """Return constants that minimise the loss locally, and are no worse than `start`.

        If `free` is given, only the constants with those indices may move.
        """
        if free is None:
            free = np.arange(len(start))
        if not len(free):
            return start
        with np.errstate(all="ignore"):
            solution = self._solve_epigraph(start, free)
        return min(solution, start, key=self.loss)

    def _solve_epigraph(self, start: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Return constants that minimise the loss, a maximum of affine pieces, in epigraph form.

        SLSQP minimises t subject to every piece ≤ t and to the bounds on the formulas' values. Its
        variable x is t, followed by the scaled steps of the `free` constants from `start`.
        """
        heights, margins = self._evaluate(start)
        height_jacobian, _ = self._jacobians(start)
        scales = 1 / np.abs(height_jacobian[:, free]).max(axis=0)
        if not (np.isfinite(heights).all() and np.isfinite(scales).all()):
            return start
        # Bounds that are far away only slow the solver down; `loss` still checks them.
        near = margins < _NEAR_BOUND

        def constants_at(x: np.ndarray) -> np.ndarray:
            steps = x[1:]
            constants = start.copy()
            constants[free] += steps * scales
            return constants

        def objective(x: np.ndarray) -> float:
            return x[0]

        def constraints(x: np.ndarray) -> np.ndarray:
            heights, margins = self._evaluate(constants_at(x))
            values = np.concatenate([objective(x) - heights, _MARGIN_WEIGHT * margins[near]])
            return np.nan_to_num(values, nan=-1e6)

        def constraint_jacobian(x: np.ndarray) -> np.ndarray:
            of_heights, of_margins = self._jacobians(constants_at(x))
            in_steps = np.vstack([-of_heights, _MARGIN_WEIGHT * of_margins[near]])[:, free] * scales
            in_t = np.arange(len(in_steps)) < len(of_heights)
            return np.column_stack([in_t, np.nan_to_num(in_steps)])

        t_direction = np.eye(len(free) + 1)[0]
        result = minimize(
            objective,
            x0=t_direction * heights.max(),
            jac=lambda _: t_direction,
            method="SLSQP",
            bounds=[(0, None)] + [(None, None)] * len(free),
            constraints={"type": "ineq", "fun": constraints, "jac": constraint_jacobian},
            options={"maxiter": 40, "ftol": 1e-4},
        )
        return constants_at(result.x)

    def rounded(self, constants: np.ndarray, aim: float) -> list[sympy.Expr]:
        """Return the formulas with constants that are as simple as the loss allows.

        Shorter numbers are tried first. After a constant is fixed, the others are fitted again.
        The loss may grow a little, but hardly at all beyond `aim`.
        """
        loss = self.loss(constants)
        limit = min(loss + _ROUNDING_BUDGET, max(aim, loss * _ROUNDING_FACTOR))
        indices = range(len(constants))
        fixed: dict[int, sympy.Number] = {}
        for digits, index in itertools.product(range(_MAX_DIGITS + 1), indices):
            if index in fixed:
                continue
            free = [other for other in indices if other not in fixed and other != index]
            slack = _SOLVER_SLACK if free else _FINAL_SLACK
            for number in _simple_numbers_near(float(constants[index]), digits):
                trial = constants.copy()
                trial[index] = float(number)
                trial = self.optimize(trial, np.array(free, int))
                if self.loss(trial, slack) <= limit:
                    constants = trial
                    fixed[index] = number
                    break
        numbers = [fixed.get(index, sympy.Float(value)) for index, value in enumerate(constants)]
        return [
            skeleton.substitute(numbers[part])
            for skeleton, part in zip(self._skeletons, self._slices, strict=True)
        ]

    def _evaluate(self, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the value of each affine piece of the loss, and the margins to the bounds.

        A margin is the distance of a formula's value from a bound, as a share of the allowed
        interval.
        """
        model = self._model
        y = np.empty_like(model.low)
        for column, (evaluate, part) in enumerate(zip(self._evaluators, self._slices, strict=True)):
            y[:, column] = evaluate(with_constants(model.columns, constants[part]))
        heights = model.offsets + (model.slopes * y[model.point]).sum(axis=1)
        above_low = (y - model.low) / self._width
        below_high = (model.high - y) / self._width
        return heights, np.concatenate([above_low.ravel(), below_high.ravel()])

    def _jacobians(self, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the Jacobians of the loss's pieces and the bounds' margins in the constants."""
        model = self._model
        dy = np.zeros((*model.low.shape, len(constants)))
        for column, (evaluate, part) in enumerate(zip(self._evaluators, self._slices, strict=True)):
            # A complex step is exact to rounding, at any scale.
            stepped = constants[part, None] + 1j * _COMPLEX_STEP * np.eye(len(constants[part]))
            values = evaluate(with_constants(model.columns, stepped[..., None]))
            dy[:, column, part] = np.atleast_2d(values).imag.T / _COMPLEX_STEP
        of_heights = np.einsum("kp,kpc->kc", model.slopes, dy[model.point])
        above_low = (dy / self._width[:, :, None]).reshape(-1, len(constants))
        return of_heights, np.vstack([above_low, -above_low])


def _simple_numbers_near(value: float, digits: int) -> Iterator[sympy.Number]:
    """Yield the value rounded down and up to this many significant digits, the nearer first.

    With 0 digits, yield a small whole number and a fraction such as 1/3 instead, if they are near.
    """
    if digits == 0:
        yield from _small_rationals_near(value)
        return
    ends = [Context(digits, way).create_decimal(value) for way in (ROUND_FLOOR, ROUND_CEILING)]
    for number in sorted(map(float, ends), key=lambda end: abs(end - value)):
        yield sympy.Integer(number) if number.is_integer() else sympy.Float(number)


def _small_rationals_near(value: float) -> Iterator[sympy.Number]:
    if abs(value) < _MAX_INTEGER:
        yield sympy.Integer(round(value))
        fraction = Fraction(value).limit_denominator(_MAX_DENOMINATOR)
        tolerance = 0.05 * abs(value)
        # For a large value the tolerance would admit any of these fractions.
        if fraction.denominator > 1 and abs(fraction - value) < tolerance < 0.1:
            yield sympy.Rational(fraction)
