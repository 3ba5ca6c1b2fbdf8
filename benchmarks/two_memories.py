"""A gradient method with four parameters, whose lower bound is far from tight.

On quadratics it reaches heavy ball's rate, (√κ − 1)/(√κ + 1). On smooth, strongly convex functions
no method beats 1 − 1/√κ, so the lower bound's minimiser is a poor start and prunes little.
"""

from typing import Any

from certifier import LureSystem


def system(kappa: Any, step: Any, momentum: Any, older: Any, lookahead: Any) -> LureSystem:
    """y = x + lookahead (x − x₁),  x⁺ = x + momentum (x − x₁) + older (x₁ − x₂) − step ∇f(y)"""
    return LureSystem(
        [[1 + momentum, older - momentum, -older], [1, 0, 0], [0, 1, 0]],
        [[-step], [0], [0]],
        [[1 + lookahead, -lookahead, 0]],
        [[0]],
        {"f": (1, kappa)},
    )
