"""The outcome of one ADMM iteration: a point and a subgradient of each of the two functions."""

import math

import numpy as np
from numpy.typing import NDArray

# Flat and real. A complex entry takes two places, which gives the inner product Re(a^H b).
Vector = NDArray[np.floating]


def norm(vector: Vector) -> float:
    """Return the Euclidean norm, also where the squares would overflow or underflow."""
    with np.errstate(all="ignore"):
        squared = float(vector @ vector)
        if math.sqrt(np.finfo(vector.dtype).tiny) < squared < math.inf:
            return math.sqrt(squared)
        largest = float(np.abs(vector).max())
        if not 0 < largest < math.inf:
            return largest
        scaled = vector / largest
        return largest * math.sqrt(float(scaled @ scaled))


class Sample:
    """The outcome of one ADMM iteration from a point y, at a step size t.

        z = prox_g(y, t)          u = y - z
        x = prox_f(z - u, t)      residual = Ax - z

    Then u/t is a subgradient of g at z, and -(u + residual)/t is one of f at Ax. The dual
    residual is their sum, -residual/t. Without an operator, A is the identity.
    """

    def __init__(
        self, x: np.ndarray, z: Vector, u: Vector, residual: Vector, step: float, epsilon: float
    ) -> None:
        self.x = x
        self.z = z
        self.u = u
        self.residual = residual
        self.step = step
        self.epsilon = epsilon  # of the coarsest floats that the proximal maps have used
        self.norm_z = norm(z)
        self.norm_u = norm(u)
        self.norm_residual = norm(residual)

    @property
    def size(self) -> float:
        """A bound on the norm of everything that went into or came out of the proximal maps."""
        return self.norm_z + self.norm_u + self.norm_residual

    @property
    def rounding(self) -> float:
        """The error that is allowed for in the result of each proximal map."""
        return 2 * self.epsilon * self.size

    @property
    def noise(self) -> float:
        """The norm below which a residual may be nothing but rounding error."""
        return 8 * self.rounding

    def successor(self, step: float, relaxation: float) -> Vector:
        """Return relaxed ADMM's next input y of prox_g, if it goes on with the step size `step`."""
        ratio = step / self.step
        return self.z + ratio * self.u + relaxation / 2 * (1 + ratio) * self.residual
