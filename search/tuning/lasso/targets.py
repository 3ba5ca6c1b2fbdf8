"""Right-hand sides to tune on, and others to report on."""

from dataclasses import dataclass

import numpy as np

from certifier import InputError
from certifier.support.floats import Floats
from lasso_bench import Factorization, Instance, largest_tau
from search.tuning.split import Split, random_split

ENOUGH_TARGETS = 8
_RESAMPLED, _MOST = 8, 16  # on each side


@dataclass(frozen=True)
class Sides:
    tuning: Instance
    held_out: Instance
    own: Instance | None  # the user's targets, where the other two are resampled
    description: str
    split: Split  # of the targets, or of the resampled ones


def split_sides(factors: Factorization, B: Floats, tau: float, seed: int) -> Sides:
    rng, given = np.random.default_rng(seed), B.shape[1]
    solving = abs(factors.correlate(B)).max(axis=0) > tau  # for the others, x = 0
    if not solving.any():
        raise InputError(
            f"tau = {tau:g} gives x = 0, so there is nothing to tune; choose one below "
            f"{largest_tau(factors.F, B):.6g}"
        )
    used, _ = random_split(np.flatnonzero(solving).tolist(), 2 * _MOST, rng)
    left_out = "" if solving.all() else f" ({given - solving.sum()} with x = 0 left out)"
    if len(used) >= ENOUGH_TARGETS:
        own, origin = None, f"of your targets{left_out}"
    else:
        own = Instance(factors, B[:, used], tau)
        B, origin = _resampled(own, rng), f"right-hand sides with resampled residuals{left_out}"
        used = [*range(B.shape[1])]
    first, second = (half.tolist() for half in np.array_split(used, 2))
    description = f"tuned on {len(first)} {origin}, and measured on {len(second)} others"
    tuning, held_out = Instance(factors, B[:, first], tau), Instance(factors, B[:, second], tau)
    if not (tuning.unique and held_out.unique):
        description += " (in Fx and ‖x‖₁ where x* may not be unique)"
    return Sides(tuning, held_out, own, description, Split(first, second))


def _resampled(own: Instance, rng: np.random.Generator) -> Floats:
    """Each target's fit, plus its residuals drawn with replacement.

    The fit is redone without the penalty on the solution's support. LASSO's own is shrunk, and a
    second shrinking would give sparser, and so easier, problems than the user's.
    """
    F, fits = own.factors.F, []
    for b, x in zip(own.B.T, own.solution.T, strict=True):
        support = np.flatnonzero(x)
        columns = F[:, support]
        if own.factors.m:
            fits.append(columns @ np.linalg.solve(own.factors.hessian_of(support), columns.T @ b))
        elif 2 * len(support) > len(b):  # a refit would leave next to no residuals
            fits.append(F @ x)
        else:  # the columns may be dependent
            columns = columns / np.sqrt(own.factors.curvatures[support])
            fits.append(columns @ np.linalg.lstsq(columns, b)[0])
    sides = []
    for index in np.arange(2 * _RESAMPLED) % len(fits):
        b, fit = own.B[:, index], fits[index]
        drawn = fit + rng.choice(b - fit, size=len(b))
        sides.append(drawn if largest_tau(F, drawn) > own.tau else b)
    return np.column_stack(sides)
