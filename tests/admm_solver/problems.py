"""Small problems whose solutions are known in closed form, or from another solver."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls


def shrink(v, threshold):
    size = np.abs(v)
    return v * (np.maximum(size - threshold, 0) / np.where(size > 0, size, 1))


def nonnegative(v, step):
    return np.maximum(v, 0)


def unchanged(v, step):
    """The proximal map of the function 0."""
    return v


def diagonal_quadratic(curvatures, centre):
    return lambda v, step: (v + step * curvatures * centre) / (1 + step * curvatures)


@dataclass
class Known:
    prox_f: object
    prox_g: object
    solution: np.ndarray
    m: float
    L: float

    @property
    def maps(self):
        return self.prox_f, self.prox_g

    @property
    def slopes(self):
        return {"m": self.m, "L": self.L}

    @property
    def zeros(self):
        return np.zeros_like(self.solution)

    def error(self, z):
        return np.linalg.norm(z - self.solution)

    def relative_error(self, z):
        return self.error(z) / np.linalg.norm(self.solution)


def least_squares(seed=0, kappa=100, cost=1.0, size=1.0, dtype=np.float64, n=30):
    """½‖Fx − b‖² for x ≥ 0, with a dense solve in the given precision."""
    random = np.random.default_rng(seed)
    left, right = np.linalg.qr(random.normal(size=(2, n, n)))[0]
    F, b = left * np.geomspace(1, kappa**0.5, n) @ right, random.normal(size=n)
    P, q = (F.T @ F).astype(dtype), (size * F.T @ b).astype(dtype)

    def prox_f(v, step):
        return np.linalg.solve(np.eye(n, dtype=dtype) + step * cost * P, v + step * cost * q)

    solution = size * nnls(F, b)[0]
    return Known(prox_f, nonnegative, solution, 0.999 * cost, 1.001 * cost * kappa)


def worst_case(seed, kappa, n=40):
    """f has the curvatures m and L; each coordinate of g is free, fixed or curved.

    With free and fixed coordinates alone, relaxed ADMM meets its worst-case rate. The two functions
    have different axes for odd seeds.
    """
    random = np.random.default_rng(seed)
    m = 10 ** random.uniform(-3, 3)
    curvatures = m * np.r_[1, 1, kappa, kappa, kappa ** random.random(n - 4)]
    axes = np.linalg.qr(random.normal(size=(n, n)))[0] if seed % 2 else np.eye(n)
    of_g = np.r_[0, np.inf, 0, np.inf, random.choice([0, m, m * kappa, np.inf], n - 4)]
    solution = np.where(of_g < np.inf, random.normal(size=n), 0)
    dual = np.where(of_g < np.inf, np.nan_to_num(of_g, posinf=0) * solution, m * random.random(n))

    def prox_f(v, step):
        return solution + axes @ (axes.T @ (v - solution + step * dual) / (1 + step * curvatures))

    return Known(prox_f, lambda v, step: v / (1 + step * of_g), solution, m, m * kappa)
