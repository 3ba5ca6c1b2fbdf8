"""Detect iterates that contradict the assumptions of the proofs: m, L, convexity and exact maps.

Each iteration reveals a point and a subgradient of f and of g, so two iterations can be compared.
"""

import numpy as np

from .sample import Sample, Vector, norm


def contradicts_slopes(one: Sample, other: Sample, m: float, L: float) -> bool:
    """Return whether no m-strongly convex, L-smooth f can have given both iterations' outcomes.

    For such an f, the changes dx of the point and dv of the gradient satisfy
    <dv - m dx, L dx - dv> >= 0, which is |dv - (L + m)/2 dx| <= (L - m)/2 |dx|.
    It is tested after a division by L, so that the units of the cost cannot make it overflow.
    """
    move = one.z - other.z
    move += one.residual
    move -= other.residual
    radius = (1 - m / L) / 2 * norm(move)

    move *= (1 + m / L) / 2
    with np.errstate(all="ignore"):
        move += (one.u + one.residual) / (one.step * L)
        move -= (other.u + other.residual) / (other.step * L)
    return norm(move) > radius + _allowance(one, m, L) + _allowance(other, m, L)


def _allowance(sample: Sample, m: float, L: float) -> float:
    """Return how much of a violation in `contradicts_slopes` rounding in prox_f can explain.

    prox_f may solve a system with the condition number 1 + step L, or work with the minimiser of f,
    which can be as far away as |gradient|/m.
    """
    to_minimiser = (sample.norm_u + sample.norm_residual) / (sample.step * m)
    error_in_x = sample.noise * (1 + sample.step * L) + 4 * sample.epsilon * to_minimiser
    return error_in_x * (1 + 1 / (sample.step * L))


def contradicts_convexity(one: Sample, other: Sample) -> bool:
    """Return whether no exact proximal maps of convex functions can have given both iterations.

    For a convex function, a change of the point and the change of its subgradient never form an
    obtuse angle.
    """
    ratio = one.step / other.step
    error = 100 * (one.noise + max(1, ratio) * other.noise)
    with np.errstate(all="ignore"):
        move = one.z - other.z
        change = one.u - ratio * other.u
        if _is_obtuse(move, change, error):
            return True
        move += one.residual
        move -= other.residual
        change += one.residual
        change -= ratio * other.residual
        return _is_obtuse(move, np.negative(change, out=change), error)


def _is_obtuse(one: Vector, other: Vector, error: float) -> bool:
    """Return whether two vectors clearly form an obtuse angle, even if each is off by `error`.

    A vector that is far shorter than the other is not trusted either. It may be all rounding, if
    a proximal map holds data that are much larger than its argument.
    """
    length, other_length = norm(one), norm(other)
    if min(length, other_length) <= max(error, 0.01 * max(length, other_length)):
        return False
    cosine = float(one / length @ other) / other_length
    return cosine < -1e-3 - error / length - error / other_length
