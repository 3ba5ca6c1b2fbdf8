"""Families from imaging and signal processing, on scikit-learn's photographs where they fit."""

from collections.abc import Iterator
from itertools import product

import cvxpy as cp
import numpy as np
from scipy import fft, sparse
from scipy.optimize import linprog
from sklearn.datasets import load_sample_image

from benchmarks.solve.problem import (
    Array,
    Problem,
    by_clarabel,
    by_long_run,
    quadratic,
    shrink,
    shrink_groups,
)

PHOTOGRAPHS = ("china", "flower")


def photograph(name: str, size: int) -> Array:
    """The middle 256 × 256 pixels in grey, from 0 to 1, averaged down to `size`."""
    grey = load_sample_image(f"{name}.jpg")[85:341, 192:448].mean(axis=2) / 255
    return grey.reshape(size, 256 // size, size, 256 // size).mean(axis=(1, 3))


def differences(x: Array) -> Array:
    """From the pixel above and that to the left, with a periodic boundary, as in SPORCO."""
    return np.stack([x - np.roll(x, 1, 0), x - np.roll(x, 1, 1)])


def gaussian_blur(size: int, width: float) -> Array:
    distance = np.minimum(np.arange(size), size - np.arange(size))
    kernel = np.exp(-(distance[:, None] ** 2 + distance**2) / (2 * width**2))
    return kernel / kernel.sum()


def observed(image: Array, kernel: Array, noise: float) -> Array:
    blurred = fft.irfft2(fft.rfft2(kernel) * fft.rfft2(image), image.shape)
    return blurred + noise * np.random.default_rng(0).normal(size=image.shape)


def total_variation(name: str, b: Array, kernel: Array, weight: float, solution: Array) -> Problem:
    """½‖kernel ∗ x − b‖² plus the isotropic total variation of x."""
    response, impulse = fft.rfft2(kernel), np.zeros_like(b)
    impulse[0, 0] = 1
    laplacian = np.sum(np.abs(fft.rfft2(differences(impulse))) ** 2, axis=0)
    gain, correlation = np.abs(response) ** 2, response.conj() * fft.rfft2(b)

    def prox_f(v: Array, step: float) -> Array:
        adjoint = v[0] - np.roll(v[0], -1, 0) + v[1] - np.roll(v[1], -1, 1)
        spectrum = (step * correlation + fft.rfft2(adjoint)) / (step * gain + laplacian)
        return fft.irfft2(spectrum, b.shape)

    def prox_g(v: Array, step: float) -> Array:
        return shrink_groups(v, step * weight, axis=0)

    return Problem(name, prox_f, prox_g, solution, differences)


def _restoration(name: str, size: int, width: float, noise: float, weight: float) -> Problem:
    """The reference is Clarabel's, with the blur as a product of two circulant matrices."""
    kernel = gaussian_blur(size, width)
    b = observed(photograph(name, size), kernel, noise)
    line = kernel.sum(axis=1)
    blur = np.array([np.roll(line, shift) for shift in range(size)])
    blur = sparse.csr_array(np.where(blur > 1e-14, blur, 0))
    D = sparse.csr_array(np.eye(size) - np.roll(np.eye(size), 1, axis=0))
    x, half_blurred = cp.Variable((size, size)), cp.Variable((size, size))
    jumps = cp.vstack([cp.vec(D @ x, order="C"), cp.vec(x @ D.T, order="C")])
    cost = cp.sum_squares(half_blurred @ blur - b) / 2 + weight * cp.sum(cp.norm(jumps, axis=0))
    solution = by_clarabel(x, cost, half_blurred == blur @ x)
    return total_variation(f"{name}, {weight}", b, kernel, weight, solution)


def tv_denoising() -> Iterator[Problem]:
    for name, weight in product(PHOTOGRAPHS, (0.02, 0.1, 0.4)):
        yield _restoration(name, 64, width=0.01, noise=0.1, weight=weight)


def tv_deblurring() -> Iterator[Problem]:
    for name, weight in product(PHOTOGRAPHS, (3e-4, 3e-3, 3e-2)):
        yield _restoration(name, 32, width=1.0, noise=0.01, weight=weight)


def trend_filtering() -> Iterator[Problem]:
    """A row of a photograph, from 0 to 255, fitted by constant or by linear pieces."""

    def problem(name: str, order: int, weight: float) -> Problem:
        b = 255 * photograph(name, 128)[80]
        D = np.diff(np.eye(len(b)), order, axis=0)
        values, vectors = np.linalg.eigh(D.T @ D)
        values = np.maximum(values, 0)

        def prox_f(v: Array, step: float) -> Array:
            return vectors @ (vectors.T @ (step * b + D.T @ v) / (step + values))

        def prox_g(v: Array, step: float) -> Array:
            return shrink(v, step * weight)

        x = cp.Variable(len(b))
        solution = by_clarabel(x, cp.sum_squares(x - b) / 2 + weight * cp.norm1(D @ x))
        slopes = {"m": 0.99 / values[-1], "L": 1.01 / values[order]}
        title = f"{name}, order {order}, {weight}"
        return Problem(title, prox_f, prox_g, solution, D.__matmul__, **slopes)

    for name, order, weight in product(PHOTOGRAPHS, (1, 2), (20, 300)):
        yield problem(name, order, weight)


def basis_pursuit() -> Iterator[Problem]:
    """The least ‖x‖₁ with Ax = b: sparse signals, and the cosine transform of a row of pixels."""

    def problem(name: str, A: Array, signal: Array) -> Problem:
        b, inverse = A @ signal, np.linalg.pinv(A)
        parts = linprog(np.ones(2 * len(signal)), A_eq=np.c_[A, -A], b_eq=b).x.reshape(2, -1)
        return Problem(name, lambda v, step: v - inverse @ (A @ v - b), shrink, parts[0] - parts[1])

    random = np.random.default_rng(3)
    for nonzeros, size in product((8, 16), (1, 100)):
        signal = np.zeros(200)
        signal[:nonzeros] = size * random.normal(size=nonzeros)
        yield problem(f"{nonzeros} of size {size}", random.normal(size=(70, 200)), signal)
    for name in PHOTOGRAPHS:
        signal = fft.dct(photograph(name, 64)[40], norm="ortho")
        yield problem(name, random.normal(size=(24, 64)), signal)


def spectral_lines() -> Iterator[Problem]:
    """A complex LASSO: a few frequencies, from samples at random times."""

    def problem(samples: int, share: float) -> Problem:
        random = np.random.default_rng(samples)
        F = np.exp(2j * np.pi * np.outer(random.random(samples), np.arange(128)))
        lines = np.exp(2j * np.pi * random.random(128)) * (random.random(128) < 0.06)
        b = F @ lines + 0.1 * random.normal(size=samples)
        prox_f, _ = quadratic(F.conj().T @ F, F.conj().T @ b)
        tau = share * np.abs(F.conj().T @ b).max()

        def prox_g(v: Array, step: float) -> Array:
            return shrink(v, step * tau)

        solution = by_long_run(prox_f, prox_g, np.zeros(128, complex))
        return Problem(f"{samples} samples, {share}", prox_f, prox_g, solution)

    for samples, share in product((40, 80), (0.1, 0.003)):
        yield problem(samples, share)
