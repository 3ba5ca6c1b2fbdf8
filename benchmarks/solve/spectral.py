"""The spectral rule for ADMM's penalty and relaxation, as a rival of `solve`.

The method is that of Xu, Figueiredo, Yuan, Studer and Goldstein, "Adaptive relaxed ADMM" (2017).
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.solve.problem import Array, Prox

_PERIOD = 2
_LEAST_CORRELATION = 0.2


def spectral_rule(
    prox_f: Prox, prox_g: Prox, z: Array, step: float, operator: Callable[[Array], Array]
) -> Iterator[Array]:
    """Yields x after every call of `prox_f`."""
    u, relaxation, earlier = np.zeros_like(z), 1.0, None
    for k in itertools.count():
        x = prox_f(z - u, step)
        yield x
        image = operator(x)
        gradient = (z - u - image) / step
        y = relaxation * image + (1 - relaxation) * z + u
        z = prox_g(y, step)
        u = y - z
        if k % _PERIOD:
            continue
        latest = image, gradient, z, u / step
        if earlier is not None:
            changes = [now - then for now, then in zip(latest, earlier, strict=True)]
            of_f, of_g = _curvature(*changes[:2]), _curvature(*changes[2:])
            if of_f and of_g:
                penalty = (of_f * of_g) ** 0.5
                relaxation = 1 + 2 * penalty / (of_f + of_g)
            elif of_f or of_g:
                penalty, relaxation = (of_f, 1.9) if of_f else (of_g, 1.1)
            else:
                penalty, relaxation = 1 / step, 1.5
            step, u = 1 / penalty, u / (step * penalty)
        earlier = latest


def _curvature(move: Array, change_of_slope: Array) -> float | None:
    """A blend of Barzilai and Borwein's two estimates, or None if they cannot be trusted."""
    inner = np.vdot(move, change_of_slope).real
    moved, changed = np.linalg.norm(move), np.linalg.norm(change_of_slope)
    if not inner > _LEAST_CORRELATION * moved * changed:
        return None
    large, small = changed**2 / inner, inner / moved**2
    return small if 2 * small > large else large - small / 2
