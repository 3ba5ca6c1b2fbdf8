"""Divide the right-hand sides of a LASSO problem into some to tune on and some to hold out.

A user's right-hand sides are called targets. If there are too few, more are made by the residual
bootstrap.
"""

from dataclasses import dataclass

import numpy as np

from certifier import InputError
from certifier.support.floats import Floats
from lasso_bench import Factorization, Instance, largest_tau
from search.tuning.split import Split, random_split

MIN_TARGETS = 8  # fewer are resampled
_MAX_TARGETS = 32  # a random sample of this size is taken from more
_RESAMPLED_TARGETS = 16
_COPY_TOLERANCE = 1e-9  # right-hand sides that differ by less, relative to their size, are the same


@dataclass(frozen=True)
class TargetSplit:
    """The right-hand sides on which a LASSO tuning searches, and those on which it measures."""

    tuning: Instance
    held_out: Instance
    original: Instance | None  # the user's targets, if the other two are resampled from them
    positions: Split  # among the user's targets, or among the resampled ones
    trivial_count: int  # the targets that were left out because their solution is x = 0

    @property
    def is_resampled(self) -> bool:
        return self.original is not None

    @property
    def groups(self) -> list[int]:
        """For each held-out right-hand side, the position of the first that is the same.

        Resampled ones are drawn independently. But copies, which a fit without residuals gives,
        are no further evidence.
        """
        B = self.held_out.B
        groups = []
        for b in B.T:
            is_same = abs(B - b[:, None]).max(axis=0) <= _COPY_TOLERANCE * abs(b).max()
            groups.append(int(is_same.argmax()))
        return groups

    @property
    def description(self) -> str:
        """A clause that says how many right-hand sides of which origin are in each half."""
        if self.is_resampled:
            origin = "right-hand sides with resampled residuals"
        else:
            origin = "of your targets"
        if self.trivial_count:
            origin += f" ({self.trivial_count} with x = 0 left out)"
        text = (
            f"tuned on {len(self.positions.tuned_on)} {origin}, "
            f"and measured on {len(self.positions.held_out)} others"
        )
        if not (self.tuning.unique and self.held_out.unique):
            text += " (in Fx and ‖x‖₁ where x* may not be unique)"
        return text


def split_targets(factors: Factorization, B: Floats, tau: float, seed: int) -> TargetSplit:
    """Split the columns of B at random into two halves, after resampling them if they are few.

    Columns whose solution is x = 0 are left out. Raises InputError if that leaves none.
    """
    rng = np.random.default_rng(seed)
    is_nontrivial = abs(factors.correlate(B)).max(axis=0) > tau
    if not is_nontrivial.any():
        raise InputError(
            f"tau = {tau:g} gives x = 0, so there is nothing to tune; choose one below "
            f"{largest_tau(factors.F, B):.6g}"
        )
    used, _ = random_split(np.flatnonzero(is_nontrivial).tolist(), _MAX_TARGETS, rng)
    original = None
    if len(used) < MIN_TARGETS:
        original = Instance(factors, B[:, used], tau)
        B = _resample(original, rng)
        used = list(range(B.shape[1]))
    tuned_on, held_out = (half.tolist() for half in np.array_split(used, 2))
    return TargetSplit(
        tuning=Instance(factors, B[:, tuned_on], tau),
        held_out=Instance(factors, B[:, held_out], tau),
        original=original,
        positions=Split(tuned_on, held_out),
        trivial_count=int(np.count_nonzero(~is_nontrivial)),
    )


def _resample(original: Instance, rng: np.random.Generator) -> Floats:
    """Return new right-hand sides: each is a target's fit plus residuals drawn with replacement."""
    factors = original.factors
    fits = [_refit(factors, b, x) for b, x in zip(original.B.T, original.solution.T, strict=True)]
    columns = []
    for number in range(_RESAMPLED_TARGETS):
        target = number % len(fits)
        b = original.B[:, target]
        fit = fits[target]
        drawn = fit + rng.choice(b - fit, size=len(b))
        is_nontrivial = largest_tau(factors.F, drawn) > original.tau
        columns.append(drawn if is_nontrivial else b)
    return np.column_stack(columns)


def _refit(factors: Factorization, b: Floats, x: Floats) -> Floats:
    """Return the fit to b without the ℓ1 penalty, on the support of the LASSO solution x.

    LASSO's own fit is shrunk, and a second shrinking would give sparser, and so easier, problems
    than the user's.
    """
    support = np.flatnonzero(x)
    columns = factors.F[:, support]
    if factors.m:
        return columns @ np.linalg.solve(factors.hessian_of(support), columns.T @ b)
    if 2 * len(support) > len(b):  # a refit would leave next to no residuals
        return factors.F @ x
    # The columns may be linearly dependent.
    normalised = columns / np.sqrt(factors.curvatures[support])
    coefficients, *_ = np.linalg.lstsq(normalised, b)
    return normalised @ coefficients
