"""Map a point of the search to OSQP's own settings, which need no scaling of the rows.

A point has `scaling`, `adaptive_rho` and `alpha` as OSQP takes them. `rho`, `sigma`, the
`interval` and the `threshold` of the adaptation, and `floor`, which multiplies the absolute
tolerance, are logarithms to the base 10.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from search.tuning.qp.optimize.plain_estimator import PlainEstimator
from search.tuning.qp.reference.residuals import rounded_down
from search.tuning.qp.reference.solution import ReferenceSolution
from search.tuning.qp.settings import Kind, OsqpSettings, Termination
from search.tuning.stage import Point

_OSQP_SCALING = 10  # rounds of Ruiz's equilibration
_OSQP_LOG_RHO = -1.0
_OSQP_LOG_SIGMA = -6.0
_MAX_CHANGES_PER_SOLVE = 5
BOUNDS = {
    "rho": (-6.0, 6.0),  # OSQP's own limits
    "sigma": (-12.0, 6.0),  # generated code is printed with 20 decimals
    "alpha": (0.8, 1.99),
    "floor": (-4.0, 0.0),
    "interval": (math.log10(3), math.log10(500)),
    "threshold": (math.log10(1.2), math.log10(20)),
}
# Of the box that CMA-ES searches around the best point of the scan.
_HALF_WIDTHS = {"rho": 2.0, "sigma": 6.0, "alpha": 0.8, "floor": 4.0}
_HALF_WIDTHS_OF_ADAPTATION = {"interval": 1.0, "threshold": 0.8}


@dataclass(frozen=True)
class PlainSpace:
    """OSQP's own settings, for a family whose solver is set up on these `arrays`."""

    kind: ClassVar = Kind.PLAIN
    arrays: Mapping[str, Any]
    matrices_vary: bool

    def setting(self, point: Point) -> OsqpSettings:
        settings: dict[str, Any] = {
            "rho": _rounded(10 ** point["rho"]),
            "sigma": _rounded(10 ** point["sigma"]),
            "alpha": round(point["alpha"], 3),
            "scaling": point["scaling"],
            "adaptive_rho": point["adaptive_rho"],
        }
        if point["adaptive_rho"]:
            settings["adaptive_rho_interval"] = round(10 ** point["interval"])
            settings["adaptive_rho_tolerance"] = _rounded(10 ** point["threshold"])
        return OsqpSettings(settings, row_scale=np.ones(len(self.arrays["l"])))

    def termination(self, point: Point, usual: Termination) -> Termination:
        return replace(usual, floor=rounded_down(usual.floor * 10 ** point["floor"]))

    def explained(self, point: Point) -> dict[str, Any]:
        """Describe a point for MLflow. OSQP's `rho` is called penalty, as ρ there is a rate."""
        settings = dict(self.setting(point).settings)
        return {
            "penalty": settings.pop("rho"),
            "penalty_adapts": int(settings.pop("adaptive_rho")),
            **settings,
            "factor_on_absolute_tolerance": 10.0 ** point["floor"],
        }

    def estimator(self, samples: Sequence[ReferenceSolution]) -> PlainEstimator:
        return PlainEstimator.for_family(samples, self.arrays, self.matrices_vary)

    def softer_than(self, stalling: OsqpSettings) -> None:
        """Return None: there is only one penalty, and the search has chosen it."""

    def ranges(self) -> dict[str, BaseDistribution]:
        """Return Optuna's ranges of all the parameters."""
        ranges: dict[str, BaseDistribution] = {
            name: FloatDistribution(*bounds) for name, bounds in BOUNDS.items()
        }
        ranges["scaling"] = CategoricalDistribution([0, _OSQP_SCALING])
        ranges["adaptive_rho"] = CategoricalDistribution([False, True])
        return ranges

    def cautious_bounds(self, mean_count: float) -> dict[str, tuple[float, float]]:
        """Return ranges in which solves of about `mean_count` iterations adapt only a few times.

        A penalty that changes many times in a solve can swing between two values for ever. That
        happens on about one instance in a hundred, which the training set may not show.
        """
        shortest, longest = BOUNDS["interval"]
        safe = math.log10(max(mean_count / _MAX_CHANGES_PER_SOLVE, 1))
        return {
            **BOUNDS,
            "interval": (float(np.clip(safe, shortest, longest - 0.5)), longest),
        }

    def half_widths(self, point: Point) -> dict[str, float]:
        """Return how far to search around a point, in each parameter that matters there."""
        if point["adaptive_rho"]:
            return _HALF_WIDTHS | _HALF_WIDTHS_OF_ADAPTATION
        return dict(_HALF_WIDTHS)

    def scan_points(self, penalty: float, sigma: float) -> list[Point]:
        """Return the points to try first, the most promising at the front.

        `penalty` and `sigma` are guesses in the user's units, for OSQP without its own scaling.
        """
        scaled = {"scaling": _OSQP_SCALING, "rho": _OSQP_LOG_RHO, "sigma": _OSQP_LOG_SIGMA}
        unscaled = {"scaling": 0, "rho": math.log10(penalty), "sigma": math.log10(sigma)}
        # The interval and the threshold of the adaptation, and the offset of the first penalty.
        adapting = [(25, 2, 0), (10, 2, 0), (100, 2, 0), (50, 5, 0), (25, 2, 1.5), (25, 2, -1.5)]
        fixed_offsets = [0, 1, -1, 0.5, -0.5, 2, -2, 3]
        points = []
        for index, offset in enumerate(fixed_offsets):
            for base in (scaled, unscaled):
                if index < len(adapting):
                    points.append(self._point(base, *adapting[index], adapts=True))
                points.append(self._point(base, 25, 2, offset, adapts=False))
        return points

    def _point(
        self, base: Point, interval: int, threshold: float, offset: float, adapts: bool
    ) -> Point:
        return {
            "scaling": base["scaling"],
            "adaptive_rho": adapts,
            "rho": float(np.clip(base["rho"] + offset, *BOUNDS["rho"])),
            "sigma": float(np.clip(base["sigma"], *BOUNDS["sigma"])),
            "alpha": 1.6,
            "interval": math.log10(interval),
            "threshold": math.log10(threshold),
            "floor": 0.0,
        }


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
