"""Map the few numbers that the search varies to an ADMM penalty for each row of a QP.

The penalty of row i is R_i = 10^level · base_i · Π feature_i^exponent, times 10^equality if the
row is an equality, and times 10^offset of its group. The base is what Ruiz's equilibration gives,
as in OSQP. Each feature is another estimate of a good penalty, divided by the base. A row without
bounds only holds x back, so it gets the least penalty of any other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from search.tuning.qp.optimize.surrogate import IterationEstimator
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.residuals import max_norm
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.settings import Kind, OsqpSettings, Termination

FEATURES = ("curvature", "length", "activity", "balance")
_SIGNIFICANT_DIGITS = 4
_LOG_RHO_RANGE = (-6, 6)  # OSQP's own limits
_FLOAT_ROUNDING = 6e-8
_NOISE_SHARE_OF_TOLERANCE = 0.3
_SHARE_OF_CANCELLED_TERMS = 0.1  # how much of a row's terms counts where they cancel
_SOFTENING_DECADES = 0.5


@dataclass(frozen=True)
class Penalties:
    """The fixed ingredients of the row penalties, which a point of the search combines.

    Each array has an entry for each row, and logarithms are to the base 10.
    """

    kind: ClassVar = Kind.ROW_SCALE
    log_base: Array
    log_features: Mapping[str, Array]
    is_equality: NDArray[np.bool_]
    is_idle: NDArray[np.bool_]  # the row is zero, or has no bound in any instance
    group: NDArray[np.intp]
    log_sigma: float  # the σ that is to the flattest variable as 1 is to an equilibrated one
    log_most: Array | float = np.inf  # the largest penalty that the precision allows

    @property
    def group_names(self) -> list[str]:
        return [f"group{number}" for number in range(self.group.max() + 1)]

    def setting(self, point: Mapping[str, float]) -> OsqpSettings:
        """Return OSQP's settings at a point, rounded so that what is printed is what was run.

        With `rho_is_vec` off, OSQP gives every row the penalty ρ whatever its scaled bounds are,
        so R = ρ · row_scale². The least scale is 1 unless ρ would leave OSQP's range.
        """
        logs = self._log_penalties(point)
        rho = _rounded(10 ** np.clip(logs.min(), *_LOG_RHO_RANGE))
        settings = {
            "rho": float(rho),
            "sigma": float(_rounded(10 ** (self.log_sigma + point["sigma"]))),
            "alpha": round(point["alpha"], 3),
            "scaling": 0,
            "adaptive_rho": False,
            "rho_is_vec": False,
        }
        return OsqpSettings(settings, row_scale=_rounded(np.sqrt(10**logs / rho)))

    def termination(self, point: Mapping[str, float], usual: Termination) -> Termination:
        return usual

    def estimator(self, samples: Sequence[ReferenceSolution]) -> IterationEstimator:
        return IterationEstimator.of(samples)

    def _log_penalties(self, point: Mapping[str, float]) -> Array:
        group_offsets = np.array([point.get(name, 0.0) for name in self.group_names])
        logs = self.log_base + point["level"] + point["equality"] * self.is_equality
        logs = logs + sum(point[name] * self.log_features[name] for name in FEATURES)
        logs = np.minimum(logs + group_offsets[self.group], self.log_most)
        if not self.is_idle.all():  # any less would widen the range of scales
            logs[self.is_idle] = logs[~self.is_idle].min()
        return logs

    def limited_for_floats(
        self, samples: Sequence[ReferenceSolution], termination: Termination
    ) -> "Penalties":
        """Limit the penalties, so that the dual residual can reach the tolerance in float.

        A float knows row i of Ax only to its rounding, and y gets that error times the penalty.
        """
        size_over_tolerance = np.zeros_like(self.log_base)
        for sample in samples:
            qp = sample.qp
            gradient = max(max_norm(qp.P @ sample.x), max_norm(qp.q))
            dual_tolerance = termination.tolerance * (termination.floor + gradient)
            size = abs(qp.A @ sample.x) + _SHARE_OF_CANCELLED_TERMS * (abs(qp.A) @ abs(sample.x))
            size_over_tolerance = np.maximum(size_over_tolerance, size / dual_tolerance)
        largest_entries = abs(samples[0].qp.A).max(axis=1).toarray().ravel()
        noise = _FLOAT_ROUNDING * size_over_tolerance * largest_entries
        largest_penalties = _NOISE_SHARE_OF_TOLERANCE / np.maximum(noise, 1e-300)
        return replace(self, log_most=np.log10(largest_penalties))

    def softer_than(self, stalling: OsqpSettings) -> "Penalties":
        """Lower the limit on the penalties below those of settings that stall in float."""
        closest = (np.log10(stalling.row_penalties()) - self.log_most).max()
        return replace(self, log_most=self.log_most + closest - _SOFTENING_DECADES)

    def explained(self, point: Mapping[str, float]) -> dict[str, float]:
        """Describe a point for MLflow: the settings that it gives, and its numbers, by name."""
        osqp = self.setting(point)
        penalties = osqp.row_penalties()
        described = {
            "least_penalty": float(penalties.min()),
            "largest_penalty": float(penalties.max()),
            "sigma": osqp.settings["sigma"],
            "alpha": osqp.settings["alpha"],
        }
        for feature in FEATURES:
            described[f"exponent_of_{feature}"] = float(point[feature])
        for name, rows in self._rows_of_factors().items():
            if name in point:
                described[f"penalty_factor_for_{rows}"] = 10.0 ** point[name]
        return described

    def _rows_of_factors(self) -> dict[str, str]:
        """Name the rows to which each factor applies. A group is named after its first row."""
        used = np.flatnonzero(~self.is_idle)
        _, first_of_group = np.unique(self.group[used], return_index=True)
        rows = {"level": "all_rows", "equality": "equalities"}
        for number, row in enumerate(used[first_of_group]):
            rows[f"group{number}"] = f"rows_like_{row}"
        return rows


def _rounded(values: Array | float) -> Array:
    texts = np.char.mod(f"%.{_SIGNIFICANT_DIGITS}g", values)
    return texts.astype(np.float64)
