"""Estimate a good ADMM penalty for each row of a QP in several ways, and group similar rows."""

from collections.abc import Sequence

import numpy as np
import qdldl
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2

from certifier.support.threads import warnings_ignored
from search.tuning.qp.optimize.penalties import Penalties
from search.tuning.qp.problem import Array, Matrix, Qp
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import ReferenceSolution

MAX_GROUPS = 14
_MAX_EXACT_SIZE = 1500  # with more rows and variables, the curvature is estimated by probes
_PROBES = 128
_MAX_MATRICES = 4  # that are averaged over, where they differ
_MAX_DECADES = 6.0  # between a row's feature and the median one
_ORDINARY_UNITS = 1e3  # sizes within this factor of 1 need no new units
_RUIZ_ROUNDS = 15

Mask = NDArray[np.bool_]


def analyse_rows(samples: Sequence[ReferenceSolution], scales: ProblemScales) -> Penalties:
    """Work out each row's base penalty, features and group from these solved instances."""
    qps = [sample.qp for sample in samples]
    lower = np.array([qp.l for qp in qps])
    upper = np.array([qp.u for qp in qps])
    distinct = [qps[0]] + [qp for qp in qps[1:_MAX_MATRICES] if not qp.shares_matrices_with(qps[0])]
    squared_lengths = np.mean([np.ravel(qp.A.power(2).sum(axis=1)) for qp in distinct], axis=0)

    is_equality = (lower == upper).all(axis=0)
    is_idle = (squared_lengths == 0) | (np.isinf(lower) & np.isinf(upper)).all(axis=0)
    is_inequality = ~is_equality & ~is_idle
    if not is_inequality.any():
        is_inequality = np.ones_like(is_inequality)

    mean_P = sum(abs(qp.P) for qp in distinct) / len(distinct)
    mean_A = sum(abs(qp.A) for qp in distinct) / len(distinct)
    column_scale, row_scale = _equilibrate(mean_P, mean_A, scales)

    # These have a row for each sample, and are in equilibrated units.
    Ax = np.array([sample.qp.A @ sample.x for sample in samples])
    multipliers = abs(np.array([sample.y for sample in samples])) / row_scale
    slack = np.maximum(np.minimum(Ax - lower, upper - Ax), 0) * row_scale
    size_of_Ax = _rms(Ax * row_scale)

    # The level is the penalty at which a cold start is as far from the multipliers as from Ax.
    level = 1.0
    if multipliers.any() and Ax.any():
        level = np.clip(_rms(multipliers) / size_of_Ax, 1e-8, 1e8)
    base = level * row_scale**2

    is_active = multipliers > level * slack
    active_share = (is_active.sum(axis=0) + 0.5) / (len(samples) + 1)
    slack = np.minimum(slack, 10 * (size_of_Ax or 1.0))
    stiff_equalities = base * np.where(is_equality, 1e3, 1e-2)
    sigma = 1e-6 * level / column_scale**2
    compliance = np.mean([_compliance(qp, stiff_equalities, sigma) for qp in distinct], axis=0)

    with np.errstate(divide="ignore"):
        curvature = -np.log10(compliance * base)
        length = -np.log10(squared_lengths * base)
        activity = np.log10(active_share / (1 - active_share))
        balance = np.log10(
            _row_sizes(multipliers, is_inequality) / _row_sizes(slack, is_inequality)
        )
    features = {
        "curvature": _centred(curvature, is_inequality, applies_to=is_inequality),
        "length": _centred(length, is_inequality, applies_to=np.ones_like(is_inequality)),
        "activity": _centred(activity, is_inequality, applies_to=is_inequality),
        "balance": _centred(balance, is_inequality, applies_to=is_inequality),
    }

    is_two_sided = np.isfinite(upper[0] - lower[0])
    is_simple_bound = qps[0].A.getnnz(axis=1) == 1
    group = np.zeros(len(is_idle), dtype=np.intp)
    group[~is_idle] = _groups(
        kinds=[kind[~is_idle] for kind in (is_equality, is_two_sided, is_simple_bound)],
        features=[values[~is_idle] for values in features.values()],
    )
    return Penalties(
        log_base=np.log10(base),
        log_features=features,
        is_equality=is_equality,
        is_idle=is_idle,
        group=group,
        log_sigma=float(np.log10(level / column_scale.max() ** 2)),
    )


def _centred(logs: Array, is_inequality: Mask, applies_to: Mask) -> Array:
    """Subtract the median of the inequalities. Rows to which the feature does not apply get 0."""
    known = is_inequality & np.isfinite(logs)
    median = np.median(logs[known]) if known.any() else 0
    centred = logs - median
    return np.where(np.isfinite(centred) & applies_to, centred, 0).clip(-_MAX_DECADES, _MAX_DECADES)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _row_sizes(values: Array, is_inequality: Mask) -> Array:
    """Return each row's norm over the samples. One average sample is added, so that none is 0."""
    average = _rms(values[:, is_inequality]) or 1.0
    return np.sqrt((values**2).sum(axis=0) + average**2)


def _equilibrate(P: Matrix, A: Matrix, scales: ProblemScales) -> tuple[Array, Array]:
    """Return Ruiz's scales for the variables and for the rows, given the entries' magnitudes."""
    variables = P.shape[0]
    kkt = sp.bmat([[P, A.T], [A, None]], format="coo")
    factors = np.ones(kkt.shape[0])
    sizes = (scales.x, scales.primal, scales.dual)
    if not all(1 / _ORDINARY_UNITS < size < _ORDINARY_UNITS for size in sizes):
        # Where the iteration ends depends on the units in which it starts.
        root = np.sqrt(scales.x * scales.dual)
        factors[:variables] = scales.x / root
        factors[variables:] = root / scales.primal
    for _ in range(_RUIZ_ROUNDS):
        largest = np.zeros_like(factors)
        np.maximum.at(largest, kkt.row, kkt.data * factors[kkt.row] * factors[kkt.col])
        factors /= np.sqrt(np.where(largest > 0, largest, 1))
    return factors[:variables], factors[variables:]


def _compliance(qp: Qp, penalties: Array, sigma: Array) -> Array:
    """Return the diagonal of A M⁻¹ Aᵀ, for M = P + diag(σ) + AᵀRA and R the penalties.

    Entry i says how far a unit force on row i moves that row. With M = BBᵀ it is the squared length
    of row i of A M⁻¹ B, which for a large problem is estimated by random probes.
    """
    m, n = qp.A.shape
    P = sp.csc_matrix(qp.P + sp.diags(sigma + 1e-5 * qp.P.diagonal()))
    lower, pivots, order = qdldl.Solver(P).factors()
    root = sp.csr_matrix((lower + sp.identity(n)) @ sp.diags(np.sqrt(abs(pivots))))
    B = sp.hstack([root[np.argsort(order)], qp.A.T @ sp.diags(np.sqrt(penalties))], format="csr")
    kkt = qdldl.Solver(sp.bmat([[P, qp.A.T], [qp.A, sp.diags(-1 / penalties)]], format="csc"))
    if m + n <= _MAX_EXACT_SIZE:
        probes = iter(B.T.toarray())
    else:
        random = np.random.default_rng(0)
        probes = (B @ random.standard_normal(m + n) / _PROBES**0.5 for _ in range(_PROBES))
    diagonal = np.zeros(m)
    for probe in probes:
        x = kkt.solve(np.concatenate([probe, np.zeros(m)]))[:n]
        diagonal += (qp.A @ x) ** 2
    return diagonal


def _groups(kinds: Sequence[Array], features: Sequence[Array]) -> NDArray[np.intp]:
    """Cluster the rows by k-means on their kind, features and position. Return each one's group.

    Groups are numbered in the order of their first rows.
    """
    rows = len(kinds[0])
    if rows <= MAX_GROUPS:
        return np.arange(rows)
    far_apart = [10.0 * kind for kind in kinds]  # so that a group has rows of one kind
    standardised = [values / max(values.std(), 0.3) for values in features]
    points = np.column_stack([*far_apart, *standardised, np.linspace(0, 6, rows)])
    with warnings_ignored():  # a group may end up empty
        _, labels = kmeans2(points, MAX_GROUPS, minit="++", rng=0)
    _, first_rows, groups = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_rows))[groups]
