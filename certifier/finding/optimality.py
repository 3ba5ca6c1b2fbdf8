"""prove_optimality(): state a bound just below the best rates at one α, and cover every tuning."""

import itertools
import json
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

from certifier.certificates.law.certificate import checked_range
from certifier.certificates.optimality import (
    OptimalityCertificate,
    decimal,
    parse_optimality,
    verify_optimality,
)
from certifier.kernel.optimality.boxes import Multinomial, from_powers
from certifier.kernel.optimality.check import (
    ANGLE_UNIT,
    AXES,
    LINES,
    MAX_DEPTH,
    Conditions,
    Piece,
    whole_box,
)
from certifier.support.errors import InputError, WorkError
from certifier.support.floats import Floats
from certifier.support.limits import finite_number

_EDGES = (2.0, 4.0, 8.0, 20.0, 1e6)
_SLACKS = (0.005, 0.01, 0.03, 0.1)  # the regret of the best rate against the bound, tried in turn
_SLACK_OF_LOW = 2  # times as much below the last small edge, where a finer bound gains little
# Near the best tunings φ is about √t. A momentum that is far too large needs wide angles.
_ANGLES = sorted(
    {*np.geomspace(1, 400, 32).round().astype(int).tolist(), *(2**k for k in range(9, 21))}
)
_ROUNDING = 1e-14
_SAMPLES, _MOST_WORDS = 7, 8000


def prove_optimality(alpha: float, kappa_range: Sequence[float]) -> OptimalityCertificate:
    """A bound that no (nu1, nu2) of A-ADMM beats at this α, for every κ of the range.

    The result has passed the exact check. On a piece where nothing could be proven the bound is 0.
    """
    if not 0 < finite_number("alpha", alpha) <= 100:
        raise InputError(f"alpha must lie above 0 and at most at 100, not {alpha:g}")
    exact, (low, high) = decimal(f"{alpha:.15f}"), checked_range(kappa_range)
    edges = [low, *(edge for edge in _EDGES if low < edge < high), high]
    found = OptimalityCertificate(exact, [_piece(exact, *e) for e in itertools.pairwise(edges)])
    try:
        return verify_optimality(parse_optimality(json.loads(found.to_json()))).certificate
    except WorkError as error:
        raise WorkError(f"a fault in admm-tune, so nothing is claimed ({error})") from error


def _piece(alpha: Fraction, low: float, high: float) -> Piece:
    ts = np.unique(np.linspace(high**-0.5, low**-0.5, _SAMPLES))
    gaps = 1 - np.array([_least_rate(float(alpha), t) for t in ts])
    sizes = np.maximum(abs(gaps), ts / 10) * (_SLACK_OF_LOW if high <= 20 else 1)
    for slack in _SLACKS:
        gap = _gap_above(ts, gaps + slack * sizes)
        if words := _cover(Conditions(alpha, gap), low, high):
            return Piece(low, high, gap, words)
    return Piece(low, high, (), ())


def _least_rate(alpha: float, t: float) -> float:
    """The best rate on quadratics: a grid over (s, w), refined around each of its best points."""
    centres, width = np.full((1, 2), 0.5), 0.5
    for count in (41, *[9] * 9):
        steps = np.linspace(-width, width, count)
        s = (centres[:, :1, None] + steps[:, None]).clip(1e-9, 1)
        w = (centres[:, 1:, None] + steps).clip(0, 1 - 1e-9)
        s, w = (each.reshape(len(centres), -1) for each in np.broadcast_arrays(s, w))
        rates = _rates(alpha, t, s, w)
        if count > 9:  # there may be a second basin, so the best of each third of s go on
            best = [part[rates[0, part].argmin()] for part in np.array_split(range(s.size), 3)]
            centres, width = np.c_[s[0, best], w[0, best]], 0.06
        else:
            rows, columns = np.arange(len(centres)), rates.argmin(axis=1)
            centres, width = np.c_[s[rows, columns], w[rows, columns]], width * 0.45
    return float(rates.min())


def _rates(alpha: float, t: float, s: Floats, w: Floats) -> Floats:
    b = (1 - s * t) / (1 + s * t)
    radius = np.sqrt(np.maximum(b * (s - t) / (s + t), 0))
    turns = np.exp(1j * np.r_[np.geomspace(t / 4, 1, 20), np.linspace(1.2, np.pi, 8)])
    mu = np.concatenate([b[..., None] * [1, -1], radius[..., None] * turns], axis=-1)
    mixed, w = 1 - alpha / 2 + alpha / 2 * mu, w[..., None]
    root = np.sqrt(mixed * (mixed - 4 * w * (1 - w)))
    return np.max(np.maximum(abs(mixed + root), abs(mixed - root)) / (2 * (1 - w)), axis=-1)


def _gap_above(ts: Floats, gaps: Floats) -> list[Fraction]:
    """The cubic in t, with no constant, that lies least above these."""
    powers = ts[:, None] ** np.arange(1, min(3, len(ts)) + 1)
    sizes = np.maximum(abs(gaps), ts / 100)[:, None]
    rows = np.block([[-powers / sizes, 0 * sizes], [powers / sizes, -np.ones_like(sizes)]])
    shares = gaps / sizes[:, 0]
    found = linprog([0] * powers.shape[1] + [1], rows, np.r_[-shares, shares], bounds=(-1e5, 1e5))
    return [Fraction(f"{value:.4f}") for value in found.x[:-1]] if found.success else []


def _cover(conditions: Conditions, low: float, high: float) -> list[str] | None:
    """In floats, with the Bernstein coefficients of all the witnesses halved together."""
    box = whole_box(low, high)
    if conditions.r.bernstein(box).min() <= 0:
        return None
    angles = [y for y in _ANGLES if y * box[0][0] < 2 * ANGLE_UNIT]
    names = [*LINES, *map(str, angles)]
    reach = np.array([np.inf] * len(LINES) + [2 * ANGLE_UNIT / y for y in angles])  # of t
    stack = _in_floats([conditions[name] for name in names], box[0])
    splits = [_splitting(size - 1) for size in stack.shape[1:]]
    words, pending = list[str](), [(stack, float(box[0][0]), float(box[0][1]), 0)]
    while pending:
        stack, t_low, t_high, depth = pending.pop()
        flat = stack.reshape(len(names), -1)
        least, most = flat.min(axis=1), flat.max(axis=1)
        promise = np.where(t_high < reach, least / (most - least + 1e-300), -np.inf)
        best = int(promise.argmax())
        if promise[best] > 1e-6 and least[best] > _ROUNDING:
            words.append(names[best])
            continue
        corners = stack[:, :: stack.shape[1] - 1, ::2, ::2]  # these are values
        if corners.max(axis=0).min() < 0 or depth >= MAX_DEPTH or len(words) > _MOST_WORDS:
            return None
        slopes = [abs(np.diff(stack[best], axis=k)).max() * len(splits[k][0]) for k in range(3)]
        axis = int(np.argmax(slopes))
        words.append(AXES[axis])
        middle = (t_low + t_high) / 2
        ends = [(t_low, middle), (middle, t_high)] if axis == 0 else [(t_low, t_high)] * 2
        for matrix, (start, end) in zip(splits[axis][::-1], ends[::-1], strict=True):
            half = np.moveaxis(np.moveaxis(stack, axis + 1, -1) @ matrix, -1, axis + 1)
            pending.append((half, start, end, depth + 1))
    return words


def _in_floats(polynomials: Sequence[Multinomial], ts: tuple[Fraction, Fraction]) -> Floats:
    """Their Bernstein coefficients on the whole box, all of one degree."""
    shape = np.max([each.numbers.shape for each in polynomials], axis=0)
    stack = np.zeros((len(polynomials), *shape))
    for row, each in zip(stack, polynomials, strict=True):
        row[tuple(map(slice, each.numbers.shape))] = each.numbers / each.below
    unit = Fraction(0), Fraction(1)
    for size, interval in zip(shape.tolist(), (ts, unit, unit), strict=True):
        matrix = from_powers(size - 1, interval)
        stack = np.tensordot(stack, (matrix / matrix[0, 0]).astype(float), (1, 0))
    return stack


def _splitting(degree: int) -> tuple[Floats, Floats]:
    """De Casteljau's matrices, for the lower half and the upper."""
    lower = np.zeros((degree + 1, degree + 1))
    lower[0, 0] = 1
    for column in range(degree):
        lower[:, column + 1] = (lower[:, column] + np.roll(lower[:, column], 1)) / 2
    return lower, lower[::-1, ::-1].copy()
