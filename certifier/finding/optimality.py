"""`prove_optimality`, which proves a rate that no tuning of accelerated ADMM beats at a fixed α.

α is the relaxation, and a tuning is a step ν1 and a momentum ν2. The bound is a polynomial in
t = 1/√κ, a little below the best rates that a numerical search finds. With s = ν1√κ and
w = ν2/(1 + ν2), a box of (t, s, w) covers all tunings. That box is halved until each part has a
quadratic problem, its witness, that is at least as slow as the bound. docs/optimality.md has the
details.
"""

import itertools
import json
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

from certifier.certificates.law.certificate import checked_range
from certifier.certificates.optimality import (
    OptimalityCertificate,
    parse_optimality,
    verify_optimality,
)
from certifier.kernel.optimality.boxes import Multinomial, from_powers, halves
from certifier.kernel.optimality.check import (
    ANGLE_UNIT,
    AXES,
    LINES,
    MAX_DEPTH,
    Conditions,
    Piece,
    whole_box,
)
from certifier.support.errors import InputError
from certifier.support.floats import Floats
from certifier.support.limits import finite_number

_EDGES = (2.0, 4.0, 8.0, 20.0, 1e6)  # the values of κ at which a new piece begins
# The regret of the best rate against the bound, tried in turn.
_SLACKS = (0.005, 0.01, 0.03, 0.1, 0.3, 1.0)
# Up to this κ a finer bound gains little, so the slack is multiplied by the factor.
_SMALL_KAPPA = 20
_SMALL_KAPPA_SLACK_FACTOR = 2
# Near the best tunings φ is about √t. A momentum that is far too large needs wide angles.
_ANGLES = sorted(
    {*np.geomspace(1, 400, 32).round().astype(int).tolist(), *(2**k for k in range(9, 21))}
)
_ROUNDING = 1e-14
_LEAST_PROMISE = 1e-6  # the least coefficient of a witness, over the spread of its coefficients
_SAMPLES = 7  # values of t in a piece
_MAX_WORDS = 8000  # in a piece
_ALPHA_PLACES = 20  # the decimals that a certificate's file can hold
# On a range of t narrower than this share of t, the bound has one term. More would be huge numbers
# that cancel.
_NARROW = 0.02

# The grid search for the best tuning.
_FIRST_GRID_POINTS = 41
_STARTS = 3
_REFINEMENTS = 9
_REFINED_GRID_POINTS = 9
_FIRST_REFINED_WIDTH = 0.06
_SHRINKAGE = 0.45


def prove_optimality(alpha: float, kappa_range: Sequence[float]) -> OptimalityCertificate:
    """Prove a rate that no step and momentum of accelerated ADMM beat at the relaxation α.

    The bound holds for every κ of the range, and has passed the exact check. On any part of the
    range where nothing could be proven, it is 0.
    """
    exact_alpha = _as_decimal(finite_number("alpha", alpha))
    low, high = checked_range(kappa_range)
    edges = [low, *(edge for edge in _EDGES if low < edge < high), high]
    pieces = [_piece(exact_alpha, start, end) for start, end in itertools.pairwise(edges)]
    found = OptimalityCertificate(exact_alpha, pieces)
    # Read back, so that no limit of the file's reader is passed.
    return verify_optimality(parse_optimality(json.loads(found.to_json()))).certificate


def _as_decimal(alpha: float) -> Fraction:
    """Return α as the decimal that a certificate states. Raise InputError if there is none."""
    if not 0 < alpha <= 100:
        raise InputError(f"alpha must lie above 0 and at most at 100, not {alpha:g}")
    stated = round(Fraction(repr(alpha)), _ALPHA_PLACES)
    if not math.isclose(stated, alpha, rel_tol=1e-14):
        raise InputError(
            f"alpha = {alpha!r} is too small: a proof states it with {_ALPHA_PLACES} decimals"
        )
    return stated


def _piece(alpha: Fraction, low: float, high: float) -> Piece:
    """Return the best lower bound on the rate that is proven for κ from low to high, or else 0."""
    (least_t, largest_t), _, _ = whole_box(low, high)  # what is checked: a little more than asked
    ts = np.unique(np.linspace(float(least_t), float(largest_t), _SAMPLES))
    gaps = 1 - np.array([_least_rate(float(alpha), t) for t in ts])
    sizes = np.maximum(abs(gaps), ts / 10)
    if high <= _SMALL_KAPPA:
        sizes *= _SMALL_KAPPA_SLACK_FACTOR
    for slack in _SLACKS:
        gap = _gap_above(ts, gaps + slack * sizes)
        words = _cover(Conditions(alpha, gap), low, high)
        if words:
            return Piece(low, high, gap, words)
    return Piece(low, high, gap=(), words=())


def _least_rate(alpha: float, t: float) -> float:
    """Estimate accelerated ADMM's best worst-case rate on quadratics at κ = 1/t².

    A grid search varies the scaled step s = ν1√κ and the scaled momentum w = ν2/(1 + ν2).
    """
    s, w = _grids(np.full((1, 2), 0.5), width=0.5, points=_FIRST_GRID_POINTS)
    (rates,) = _rates(alpha, t, s, w)
    # There may be a second basin, so the best point of each third of s is refined.
    best = [part[rates[part].argmin()] for part in np.array_split(range(s.size), _STARTS)]
    centres = np.c_[s[0, best], w[0, best]]
    width = _FIRST_REFINED_WIDTH
    for _ in range(_REFINEMENTS):
        s, w = _grids(centres, width, _REFINED_GRID_POINTS)
        rates = _rates(alpha, t, s, w)
        rows = np.arange(len(centres))
        columns = rates.argmin(axis=1)
        centres = np.c_[s[rows, columns], w[rows, columns]]
        width *= _SHRINKAGE
    return float(rates.min())


def _grids(centres: Floats, width: float, points: int) -> tuple[Floats, Floats]:
    """Return the two coordinates of a square grid around each centre, with a row for each centre.

    Both stay within [0, 1]. They are the scaled step s, above 0, and the scaled momentum w, below
    1.
    """
    steps = np.linspace(-width, width, points)
    s = (centres[:, :1, None] + steps[:, None]).clip(1e-9, 1)
    w = (centres[:, 1:, None] + steps).clip(0, 1 - 1e-9)
    s, w = np.broadcast_arrays(s, w)
    return s.reshape(len(centres), -1), w.reshape(len(centres), -1)


def _rates(alpha: float, t: float, s: Floats, w: Floats) -> Floats:
    """Estimate accelerated ADMM's worst rate on quadratics at κ = 1/t², for each tuning (s, w).

    s = ν1√κ stands for the step ν1, and w = ν2/(1 + ν2) for the momentum ν2. The rate is the
    largest |z| with (1 − w) z² − T (z − w) = 0, where T = 1 − α/2 + αμ/2 and μ is an eigenvalue of
    the product of the reflections 2·prox − I of f and g. The μ that are tried are ±b, for
    b = (1 − ν1)/(1 + ν1), and a sample of the circle on which the complex ones lie.
    """
    b = (1 - s * t) / (1 + s * t)
    radius = np.sqrt(np.maximum(b * (s - t) / (s + t), 0))
    turns = np.exp(1j * np.r_[np.geomspace(t / 4, 1, 20), np.linspace(1.2, np.pi, 8)])
    mu = np.concatenate([b[..., None] * [1, -1], radius[..., None] * turns], axis=-1)
    T = 1 - alpha / 2 + alpha / 2 * mu
    w = w[..., None]
    root = np.sqrt(T * (T - 4 * w * (1 - w)))
    return np.max(np.maximum(abs(T + root), abs(T - root)) / (2 * (1 - w)), axis=-1)


def _gap_above(ts: Floats, gaps: Floats) -> list[Fraction]:
    """Fit c₁t + c₂t² + c₃t³ just above `gaps`, the values of 1 − rate at each t = 1/√κ in `ts`.

    The fit is a linear program. Return its coefficients to four decimals (only c₁ on a narrow
    range), or an empty list if it fails.
    """
    terms = 1 if np.ptp(ts) < _NARROW * ts.max() else 3
    powers = ts[:, None] ** np.arange(1, terms + 1)
    sizes = np.maximum(abs(gaps), ts / 100)[:, None]
    # The variables are the coefficients, and last the largest relative excess over a gap.
    cost = [0] * powers.shape[1] + [1]
    rows = np.block([[-powers / sizes, 0 * sizes], [powers / sizes, -np.ones_like(sizes)]])
    shares = gaps / sizes[:, 0]
    found = linprog(cost, A_ub=rows, b_ub=np.r_[-shares, shares], bounds=(-1e5, 1e5))
    if not found.success:
        return []
    *coefficients, _excess = found.x
    return [Fraction(f"{value:.4f}") for value in coefficients]


def _cover(conditions: Conditions, low: float, high: float) -> list[str] | None:
    """Prove the lower bound of `conditions` for κ from low to high, or return None.

    The box of all (κ, step, momentum) is halved until each part has a witness: a quadratic problem
    that is at least as slow as the bound. The result is the tree of boxes as words: an axis for
    each halving, and a witness's name for each leaf. The work is in floats, with the Bernstein
    coefficients of all the witnesses' conditions halved together. Each leaf is confirmed exactly.
    """
    box = whole_box(low, high)
    if conditions.r.bernstein(box).min() <= 0:
        return None
    t_range, _, _ = box
    least_t, _ = t_range
    angles = [y for y in _ANGLES if y * least_t < 2 * ANGLE_UNIT]
    names = [*LINES, *map(str, angles)]
    t_limits = np.array([np.inf] * len(LINES) + [2 * ANGLE_UNIT / y for y in angles])
    stack = _bernstein_in_floats([conditions[name] for name in names], t_range)
    sizes = stack.shape[1:]  # of the coefficients, along t, s and w
    splits = [_halving_matrices(size - 1) for size in sizes]

    words: list[str] = []
    pending = [(stack, box, 0)]
    while pending:
        stack, box, depth = pending.pop()
        (_, t_high), _, _ = box
        flat = stack.reshape(len(names), -1)
        least = flat.min(axis=1)
        most = flat.max(axis=1)
        promise = np.where(float(t_high) < t_limits, least / (most - least + 1e-300), -np.inf)
        best = int(promise.argmax())
        is_promising = promise[best] > _LEAST_PROMISE and least[best] > _ROUNDING
        # The floats are rounded, and their common degree shows more than the check's lower one.
        if is_promising and conditions[names[best]].bernstein(box).min() >= 0:
            words.append(names[best])
            continue
        corners = stack[:, :: stack.shape[1] - 1, ::2, ::2]  # these coefficients are values
        if corners.max(axis=0).min() < 0 or depth >= MAX_DEPTH or len(words) > _MAX_WORDS:
            return None

        slopes = [abs(np.diff(stack[best], axis=k)).max() * size for k, size in enumerate(sizes)]
        axis = int(np.argmax(slopes))
        words.append(AXES[axis])
        lower, upper = halves(box, axis)
        to_lower, to_upper = splits[axis]
        pending.append((_half(stack, axis, to_upper), upper, depth + 1))
        pending.append((_half(stack, axis, to_lower), lower, depth + 1))
    return words


def _half(stack: Floats, axis: int, matrix: Floats) -> Floats:
    """Return each stacked polynomial's Bernstein coefficients on one half of its box.

    The box is halved along `axis`, and `matrix` is the one of `_halving_matrices` for that half.
    """
    return np.moveaxis(np.moveaxis(stack, axis + 1, -1) @ matrix, -1, axis + 1)


def _bernstein_in_floats(
    polynomials: Sequence[Multinomial], ts: tuple[Fraction, Fraction]
) -> Floats:
    """Return the Bernstein coefficients of polynomials in (t, s, w), all raised to one degree.

    They are for the box with t in the range `ts`, and s and w in [0, 1]. The result is indexed by
    the polynomial, and then along t, s and w.
    """
    shape = np.max([each.numbers.shape for each in polynomials], axis=0)
    stack = np.zeros((len(polynomials), *shape))
    for row, each in zip(stack, polynomials, strict=True):
        row[tuple(map(slice, each.numbers.shape))] = each.numbers / each.below
    unit = Fraction(0), Fraction(1)
    for size, interval in zip(shape.tolist(), (ts, unit, unit), strict=True):
        matrix = from_powers(size - 1, interval)
        stack = np.tensordot(stack, (matrix / matrix[0, 0]).astype(float), (1, 0))
    return stack


def _halving_matrices(degree: int) -> tuple[Floats, Floats]:
    """Return de Casteljau's matrices, which give the Bernstein coefficients on each half.

    The first is for the lower half of the interval, and the second for the upper.
    """
    lower = np.zeros((degree + 1, degree + 1))
    lower[0, 0] = 1
    for column in range(degree):
        lower[:, column + 1] = (lower[:, column] + np.roll(lower[:, column], 1)) / 2
    return lower, lower[::-1, ::-1].copy()
