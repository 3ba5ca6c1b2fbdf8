"""From a few numbers to a penalty for each row.

The penalty of row i is R_i = 10^level · base_i · Π feature_i^exponent, times 10^equality if the
row is an equality, and times 10^offset of its group. The base is what Ruiz's equilibration gives,
as in OSQP. Each feature is another estimate of a good penalty, divided by the base. A row without
bounds only holds x back, so it gets the least penalty of any other.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import qdldl
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2

from search.tuning.qp.problem import Array, Matrix, Qp
from search.tuning.qp.reference.residuals import ProblemScales, norm
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.settings import OsqpSettings, Termination

FEATURES = ("curvature", "length", "activity", "balance")
GROUPS = 14  # at most
_EXACT_SIZE, _PROBES = 1500, 128  # beyond that many rows and variables, curvature is estimated
_MATRICES = 4  # that are averaged over, where they differ
_WIDEST = 6.0  # decades between a penalty and the middle one
_DIGITS = 4
_FLOAT_ROUNDING, _NOISE_SHARE = 6e-8, 0.3  # the second is of the tolerance
_CANCELLED = 0.1  # the part of a row's terms that counts where they cancel
_USUAL = 1e3  # sizes within this factor of 1 need no new units


@dataclass(frozen=True)
class Penalties:
    """All arrays have an entry for each row, and logarithms are to the base 10."""

    log_base: Array
    log_features: Mapping[str, Array]
    is_equality: NDArray[np.bool_]
    is_idle: NDArray[np.bool_]  # it has no entries, or in no instance a bound
    group: NDArray[np.intp]
    log_sigma: float  # the σ that is to the flattest variable as 1 is to an equilibrated one
    log_most: Array | float = np.inf  # the largest penalty that the precision allows

    @property
    def group_names(self) -> list[str]:
        return [f"group{number}" for number in range(self.group.max() + 1)]

    def setting(self, point: Mapping[str, float]) -> OsqpSettings:
        """Rounded, so that the numbers that are printed are those that were measured.

        With `rho_is_vec` off, OSQP gives every row the penalty ρ whatever its scaled bounds are,
        so R = ρ · row_scale². The least scale is 1 unless ρ would leave OSQP's range.
        """
        logs = self.log_base + point["level"] + point["equality"] * self.is_equality
        logs = logs + sum(point[name] * self.log_features[name] for name in FEATURES)
        logs = logs + np.array([point.get(name, 0.0) for name in self.group_names])[self.group]
        logs = np.minimum(logs, self.log_most)
        if not self.is_idle.all():  # any less would widen the range of scales
            logs[self.is_idle] = logs[~self.is_idle].min()
        rho = _rounded(10 ** np.clip(logs.min(), -6, 6))
        settings = {
            "rho": float(rho),
            "sigma": float(_rounded(10 ** (self.log_sigma + point["sigma"]))),
            "alpha": round(point["alpha"], 3),
            "scaling": 0,
            "adaptive_rho": False,
            "rho_is_vec": False,
        }
        return OsqpSettings(settings, _rounded(np.sqrt(10**logs / rho)))

    def for_floats(self, samples: Sequence[ReferenceSolution], stop: Termination) -> "Penalties":
        """With penalties so low that rounding does not keep the dual residual above the tolerance.

        A float knows row i of Ax to its rounding, and y gets that error times the penalty.
        """
        worst = np.zeros_like(self.log_base)
        for each in samples:
            qp, x = each.qp, each.x
            gradient = max(norm(qp.P @ x), norm(qp.q))
            size = abs(qp.A @ x) + _CANCELLED * (abs(qp.A) @ abs(x))
            worst = np.maximum(worst, size / (stop.tolerance * (stop.floor + gradient)))
        noise = _FLOAT_ROUNDING * worst * abs(samples[0].qp.A).max(axis=1).toarray().ravel()
        return replace(self, log_most=np.log10(_NOISE_SHARE / np.maximum(noise, 1e-300)))

    def softer_than(self, setting: OsqpSettings) -> "Penalties":
        """For a setting that stalls in floats all the same."""
        logs = np.log10(setting.settings["rho"] * setting.row_scale**2)
        return replace(self, log_most=self.log_most + (logs - self.log_most).max() - 0.5)

    def explained(self, point: Mapping[str, float]) -> dict[str, float]:
        """What OSQP gets at this point, and the point itself under names that say what they do."""
        setting = self.setting(point)
        penalties = setting.settings["rho"] * setting.row_scale**2
        used = np.flatnonzero(~self.is_idle)
        first_rows = used[np.unique(self.group[used], return_index=True)[1]]
        rows = {"level": "all_rows", "equality": "equalities"}
        rows |= {f"group{number}": f"rows_like_{row}" for number, row in enumerate(first_rows)}
        return {
            "least_penalty": float(penalties.min()),
            "largest_penalty": float(penalties.max()),
            "sigma": setting.settings["sigma"],
            "alpha": setting.settings["alpha"],
            **{f"exponent_of_{name}": float(point[name]) for name in FEATURES},
            **{f"penalty_factor_for_{rows[n]}": 10.0 ** point[n] for n in rows if n in point},
        }


def _rounded(values: Array | float) -> Array:
    texts = np.char.mod(f"%.{_DIGITS}g", values)
    return texts.astype(np.float64)


def study_rows(samples: Sequence[ReferenceSolution], sizes: ProblemScales) -> Penalties:
    """What the matrices and the solutions of these instances say about each row."""
    qps = [sample.qp for sample in samples]
    low, high = np.array([qp.l for qp in qps]), np.array([qp.u for qp in qps])
    is_equality = (low == high).all(axis=0)
    distinct = [qps[0], *(qp for qp in qps[1:_MATRICES] if not qp.shares_matrices_with(qps[0]))]
    lengths = np.mean([np.ravel(qp.A.power(2).sum(axis=1)) for qp in distinct], axis=0)
    is_idle = (lengths == 0) | (np.isinf(low) & np.isinf(high)).all(axis=0)
    is_ordinary = ~is_equality & ~is_idle
    if not is_ordinary.any():
        is_ordinary = np.ones_like(is_ordinary)

    columns, rows = _equilibrate(
        sum(abs(qp.P) for qp in distinct) / len(distinct),
        sum(abs(qp.A) for qp in distinct) / len(distinct),
        sizes,
    )
    Ax = np.array([sample.qp.A @ sample.x for sample in samples])
    force = abs(np.array([sample.y for sample in samples])) / rows
    slack = np.maximum(np.minimum(Ax - low, high - Ax), 0) * rows
    # The penalty at which a cold start is as far from the multipliers as from Ax.
    level = np.clip(_rms(force) / _rms(Ax * rows) if force.any() and Ax.any() else 1, 1e-8, 1e8)
    base = level * rows**2
    is_active = force > level * slack
    slack = np.minimum(slack, 10 * (_rms(Ax * rows) or 1.0))

    trial = base * np.where(is_equality, 1e3, 1e-2)
    sigma = 1e-6 * level / columns**2
    compliance = np.mean([_compliance(qp, trial, sigma) for qp in distinct], axis=0)
    share = (is_active.sum(axis=0) + 0.5) / (len(samples) + 1)
    with np.errstate(divide="ignore"):
        estimates = {
            "curvature": -np.log10(compliance * base),
            "length": -np.log10(lengths * base),
            "activity": np.log10(share / (1 - share)),
            "balance": np.log10(_typical(force, is_ordinary) / _typical(slack, is_ordinary)),
        }
    features = {}
    for name, values in estimates.items():
        known = is_ordinary & np.isfinite(values)
        centred = values - (np.median(values[known]) if known.any() else 0)
        counts = np.isfinite(centred) & (is_ordinary | (name == "length"))
        features[name] = np.where(counts, centred, 0).clip(-_WIDEST, _WIDEST)
    kinds = [is_equality, np.isfinite(high[0] - low[0]), qps[0].A.getnnz(axis=1) == 1]
    group = np.zeros(len(is_idle), dtype=np.intp)
    group[~is_idle] = _groups(
        *([each[~is_idle] for each in some] for some in (kinds, features.values()))
    )
    log_sigma = float(np.log10(level / columns.max() ** 2))
    return Penalties(np.log10(base), features, is_equality, is_idle, group, log_sigma)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _typical(sizes: Array, rows: NDArray[np.bool_]) -> Array:
    """Each row's root mean square, with one average sample added, so that none is zero."""
    return np.sqrt((sizes**2).sum(axis=0) + (_rms(sizes[:, rows]) or 1.0) ** 2)


def _equilibrate(P: Matrix, A: Matrix, sizes: ProblemScales) -> tuple[Array, Array]:
    """Ruiz's scales for the variables and the rows, from the magnitudes of the entries."""
    entries = sp.bmat([[P, A.T], [A, None]], format="coo")
    scales = np.ones(entries.shape[0])
    if any(not 1 / _USUAL < size < _USUAL for size in (sizes.x, sizes.primal, sizes.dual)):
        root = np.sqrt(sizes.x * sizes.dual)  # where it ends depends on the units that it starts in
        scales[: P.shape[0]], scales[P.shape[0] :] = sizes.x / root, root / sizes.primal
    for _ in range(15):
        largest = np.zeros_like(scales)
        np.maximum.at(
            largest, entries.row, entries.data * scales[entries.row] * scales[entries.col]
        )
        scales /= np.sqrt(np.where(largest > 0, largest, 1))
    return scales[: P.shape[0]], scales[P.shape[0] :]


def _compliance(qp: Qp, penalties: Array, sigma: Array) -> Array:
    """The diagonal of A M⁻¹ Aᵀ, for M = P + diag(σ) + AᵀRA: how far a unit force moves each row.

    With M = BBᵀ it is the squared length of each row of A M⁻¹ B, which random probes estimate.
    """
    m, n = qp.A.shape
    P = sp.csc_matrix(qp.P + sp.diags(sigma + 1e-5 * qp.P.diagonal()))
    lower, pivots, order = qdldl.Solver(P).factors()
    root = sp.csr_matrix((lower + sp.identity(n)) @ sp.diags(np.sqrt(abs(pivots))))
    B = sp.hstack([root[np.argsort(order)], qp.A.T @ sp.diags(np.sqrt(penalties))], format="csr")
    kkt = qdldl.Solver(sp.bmat([[P, qp.A.T], [qp.A, sp.diags(-1 / penalties)]], format="csc"))
    random = np.random.default_rng(0)
    if m + n <= _EXACT_SIZE:
        probes = iter(B.T.toarray())
    else:
        probes = (B @ random.standard_normal(m + n) / _PROBES**0.5 for _ in range(_PROBES))
    zeros = np.zeros(m)
    squares = ((qp.A @ kkt.solve(np.concatenate([probe, zeros]))[:n]) ** 2 for probe in probes)
    return sum(squares, zeros)


def _groups(kinds: Sequence[Array], features: Sequence[Array]) -> NDArray[np.intp]:
    """Rows of one kind that are alike and near each other, by k-means; numbered as they appear."""
    rows = len(kinds[0])
    if rows <= GROUPS:
        return np.arange(rows)
    spread = [values / max(values.std(), 0.3) for values in features]
    points = np.column_stack([*(10.0 * kind for kind in kinds), *spread, np.linspace(0, 6, rows)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a group may end up empty
        labels = kmeans2(points, GROUPS, minit="++", rng=0)[1]
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]
