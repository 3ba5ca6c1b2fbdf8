"""Compute the constant C of a proof's bound ‖ξ_k − ξ*‖ ≤ C ρ^k ‖ξ_0 − ξ*‖, in exact arithmetic.

ξ_k is the iteration's state after k steps, ξ* a fixed point, and ρ the proven rate.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from certifier.kernel.exact import Forms, Proof, integer_forms, is_positive_definite
from certifier.kernel.inequalities import Array, RateTest, at_rate
from certifier.kernel.lure import Plant


def envelope_constant(plant: Plant, test: RateTest, proof: Proof) -> Fraction:
    """Return a C with ‖ξ_k‖ ≤ C ρ^k ‖ξ_0‖, rounded up to three digits, for a valid proof of ρ.

    ξ is the state, measured from a fixed point. C² = ceiling/floor, where the Lyapunov function has
    V ≥ floor ‖ξ‖² at every step, and V ≤ ceiling ‖ξ_0‖² at the first.
    """
    forms = integer_forms(plant, test, proof)
    size, window = len(forms.P), forms.window
    upper = 2 * window.now[0, 0] ** 2 * forms.P
    storage = at_rate({d: s.astype(object) for d, s in test.storage.items()}, Fraction(proof.rho))
    for p, q, unknowns in zip(window.p, window.q, forms.unknowns, strict=True):
        for step, weight in enumerate(storage @ unknowns):
            product = np.outer(p[step, :size], q[step, :size])
            upper = upper + max(math.ceil(weight), 0) * (product + product.T)
    gains = _gains(plant, test.order)
    return _root_rounded_up(gains @ abs(upper) @ gains / _floor(forms, plant.states))


def _gains(plant: Plant, order: int) -> Array:
    """Bound the norm of each entry of the first state ξ_0 and of the first `order` steps' inputs.

    The bounds hold for ‖ξ_0‖ = 1, measured from a fixed point.
    """
    states, matrix = plant.states, np.array(plant.matrix, dtype=object)
    xi = [Fraction(1)] * states
    gains = list(xi)
    for _ in range(order):
        known: Any = list(xi)
        for row, smooth in zip(matrix[states:], plant.smooth, strict=True):
            # v = r − d e with e · v ≥ ‖e‖² (smooth) or ≥ 0, so ‖e‖ ≤ ‖r‖/(1 + d) or ‖r‖/d.
            known.append(abs(row[: len(known)]) @ known / (smooth - row[len(known)]))
        gains += known[states:]
        xi = list(abs(matrix[:states]) @ known)
    return np.array(gains, dtype=object)


def _floor(forms: Forms, states: int) -> Fraction:
    """Return a c, within 2% of the largest, for which forms.positivity − c‖ξ‖² is definite.

    ξ, the iteration's state, is the first `states` of that quadratic form's variables.
    """
    block = np.diag([int(i < states) for i in range(len(forms.P))]).astype(object)

    def fits(value: Fraction) -> bool:
        return is_positive_definite(forms.positivity * value.denominator - value.numerator * block)

    low = Fraction(forms.positivity[0, 0])
    for _ in range(4096):
        if fits(low):
            break
        low /= 2
    else:
        raise OverflowError("the proof's constant is beyond the range of floats")
    step = low / 2
    for _ in range(6):
        low, step = low + step if fits(low + step) else low, step / 2
    return low


def _root_rounded_up(square: Fraction) -> Fraction:
    hundredths = math.isqrt(math.ceil(square * 10**4)) + 1
    unit = 1
    while hundredths >= 1000 * unit:
        unit *= 10
    return Fraction(-(-hundredths // unit) * unit, 100)
