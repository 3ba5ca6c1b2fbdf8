"""Bounds on the eigenvalues of a Gram matrix that hold in spite of rounding, and why m is 0."""

from collections.abc import Sequence

import numpy as np

from certifier.enclosures import EPSILON, proven_floor
from lasso_bench.inputs import Array, listing


def enclose_spectrum(gram: Array, terms: int, estimates: Array) -> tuple[float, float]:
    """Numbers below and above every eigenvalue of the exact Gram matrix.

    `gram` was computed by inner products of `terms` terms, and `estimates` are its computed
    eigenvalues in ascending order. They are only a first guess, which `proven_floor` confirms.
    The inner products move the matrix by at most about terms·u·trace in the 2-norm.
    """
    forming = (terms + 2) * EPSILON * float(np.trace(gram))
    step = len(gram) * EPSILON * float(estimates[-1])
    low = proven_floor(gram, float(estimates[0]), step) - forming
    high = forming - proven_floor(-gram, -float(estimates[-1]), step)
    return max(low, 0.0), high


def explain_singular(F: Array, gram: Array, names: Sequence[str] | None) -> str:
    """Why FᵀF has no eigenvalue that is provably positive, and what to do."""
    rows, columns = F.shape
    outcome = "so m = 0 and there is no linear rate"
    ridge = "add a ridge term with --l2 W (l2=W in Python)"
    if columns > rows:
        return f"there are more columns ({columns:,}) than rows ({rows:,}), {outcome}; {ridge}"

    def named(indices: Sequence[int] | np.ndarray) -> str:
        if names is None:
            return listing([str(index + 1) for index in indices]).replace("'", "")
        return listing([names[index] for index in indices])

    norms = np.sqrt(np.diag(gram))
    zero = np.flatnonzero(~F.any(axis=0))
    if zero.size:
        subject = f"columns {named(zero)} are" if zero.size > 1 else f"column {named(zero)} is"
        return (
            f"{subject} all zero (or constant, before centring), {outcome}; "
            f"drop {'them' if zero.size > 1 else 'it'}, or {ridge}"
        )
    constant = np.flatnonzero(np.ptp(F, axis=0) == 0)
    if constant.size > 1:
        return f"columns {named(constant)} are constant, {outcome}; keep only one, or {ridge}"
    if norms.min() > 0:
        cosines = gram / norms / norms[:, None]
        noise = 4 * (rows + columns) * EPSILON
        pairs = np.argwhere(np.triu(np.abs(cosines), 1) > 1 - noise)
        if pairs.size:
            first, second = F[:, pairs[0]].T
            relation = "repeats" if np.array_equal(first, second) else "is a multiple of"
            return (
                f"column {named(pairs[0][1:])} {relation} column {named(pairs[0][:1])}, "
                f"{outcome}; drop one of them, or {ridge}"
            )
        values, vectors = np.linalg.eigh(cosines)
        if values[0] < noise * columns:
            weights = np.abs(vectors[:, 0])
            involved = np.flatnonzero(weights > 1e-6 * weights.max())
            return (
                f"columns {named(involved)} are linearly dependent to working precision, "
                f"{outcome}; drop one of them, or {ridge}"
            )
    return (
        f"m is lost in rounding, because the norms of the columns range from {norms.min():.3g} "
        f"(column {named([int(norms.argmin())])}) to {norms.max():.3g} "
        f"(column {named([int(norms.argmax())])}); use --standardize, or {ridge}"
    )
