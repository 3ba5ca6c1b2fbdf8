"""Say how a LASSO solve ended, and why the data's condition number is huge or infinite."""

from collections.abc import Sequence

import numpy as np

from certifier.enclosures import EPSILON
from lasso_bench.inputs import Array, Indices, listing

_NO_RATE = "so m = 0 and there is no linear rate"
_ADD_RIDGE = "add a ridge term with --l2 W (l2=W in Python)"

_NEGLIGIBLE_WEIGHT = 1e-6  # of a column in a linear dependence, relative to the largest
_NEGLIGIBLE_SPREAD = 1e-12  # a column's standard deviation, relative to its norm
_MAX_NORM_RATIO = 3  # between columns of like scale
_MAX_RMS_OVER_SPREAD = 1.5  # of a column that is nearly centred


def describe_divergence(iterations: int) -> str:
    return f"diverged by iteration {iterations}; choose certified parameters"


def describe_stop(iterations: int, error_bound: float, *, converged: bool) -> str:
    """Describe in one line a run that converged or reached its iteration limit."""
    outcome = f"after {iterations} iterations"
    if error_bound < np.inf:
        outcome += f", within {error_bound:.2g} of x*"
    elif converged:
        outcome += ", to one of what may be many solutions"
    if converged:
        return f"converged {outcome}"
    return f"stopped {outcome}; raise max_iterations or tol, or choose other parameters"


def explain_huge_kappa(F: Array, kappa: float) -> str:
    """Say why the condition number κ of FᵀF is huge, and how to lower it."""
    problem = f"κ = {kappa:.3g} is huge, so every guarantee is weak"
    norms = np.linalg.norm(F, axis=0)
    spreads = F.std(axis=0)
    varies = spreads > _NEGLIGIBLE_SPREAD * norms
    if varies.any():
        norms = norms[varies]
        spreads = spreads[varies]
        if norms.max() > _MAX_NORM_RATIO * norms.min():
            ratio = norms.max() / norms.min()
            return f"{problem}: the columns differ in scale by {ratio:,.0f}×; try --standardize"
        if np.max(norms / spreads) > _MAX_RMS_OVER_SPREAD * np.sqrt(len(F)):
            return f"{problem}: the columns are far from centred; try --standardize"
    return f"{problem}: the columns are close to dependent; a larger --l2 lowers κ"


def explain_singular(F: Array, gram: Array, names: Sequence[str] | None) -> str:
    """Say why the least eigenvalue of `gram` = FᵀF is not provably positive, and what to do."""
    rows, columns = F.shape
    if columns > rows:
        cause = f"there are more columns ({columns:,}) than rows ({rows:,})"
        return f"{cause}, {_NO_RATE}; {_ADD_RIDGE}"

    zero = np.flatnonzero(~F.any(axis=0))
    all_zero = "all zero (or constant, before centring)"
    if zero.size == 1:
        return _with_advice(f"column {_list_columns(zero, names)} is {all_zero}", "drop it")
    if zero.size > 1:
        return _with_advice(f"columns {_list_columns(zero, names)} are {all_zero}", "drop them")

    constant = np.flatnonzero(np.ptp(F, axis=0) == 0)
    if constant.size > 1:
        cause = f"columns {_list_columns(constant, names)} are constant"
        return _with_advice(cause, "keep only one")

    norms = np.sqrt(np.diag(gram))
    if norms.min() > 0:
        dependence = _describe_dependence(F, gram / norms / norms[:, None], names)
        if dependence is not None:
            return _with_advice(dependence, "drop one of them")

    shortest = _list_columns([int(norms.argmin())], names)
    longest = _list_columns([int(norms.argmax())], names)
    return (
        f"m is lost in rounding, because the norms of the columns range from {norms.min():.3g} "
        f"(column {shortest}) to {norms.max():.3g} (column {longest}); "
        f"use --standardize, or {_ADD_RIDGE}"
    )


def _with_advice(cause: str, advice: str) -> str:
    return f"{cause}, {_NO_RATE}; {advice}, or {_ADD_RIDGE}"


def _describe_dependence(F: Array, cosines: Array, names: Sequence[str] | None) -> str | None:
    """Name linearly dependent columns of F, given the cosines between columns, or return None."""
    rows, columns = F.shape
    rounding = 4 * (rows + columns) * EPSILON
    parallel_pairs = np.argwhere(np.triu(np.abs(cosines), 1) > 1 - rounding)
    if parallel_pairs.size:
        first, second = parallel_pairs[0]
        relation = "repeats" if np.array_equal(F[:, first], F[:, second]) else "is a multiple of"
        original = _list_columns([first], names)
        copy = _list_columns([second], names)
        return f"column {copy} {relation} column {original}"

    eigenvalues, eigenvectors = np.linalg.eigh(cosines)
    if eigenvalues[0] < rounding * columns:
        weights = np.abs(eigenvectors[:, 0])
        involved = _list_columns(
            np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT * weights.max()), names
        )
        return f"columns {involved} are linearly dependent to working precision"
    return None


def _list_columns(columns: Sequence[int] | Indices, names: Sequence[str] | None) -> str:
    """List columns by their names or, if they have none, by their numbers from 1."""
    if names is None:
        return listing([str(column + 1) for column in columns], quote=False)
    return listing([names[column] for column in columns])
