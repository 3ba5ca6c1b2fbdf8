"""Describe a configuration of OSQP: its keywords, its row scale and its termination test."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from search.tuning.compat import with_former_names
from search.tuning.qp import compat
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.residuals import rounded_down
from search.tuning.qp.reference.scales import ProblemScales

# The names of OSQP's defaults among the methods of a result. They are stored in tune.json.
DEFAULTS = "defaults"
FIXED_DEFAULTS = "defaults without adaptation"
LIBRARY_DEFAULTS = "defaults as a library"  # in double precision, beside a tuning for float
# The names of the best settings without a row scale, and of the best whose ρ is also fixed.
PLAIN = "plain"
FIXED_PLAIN = "fixed_plain"

_INFEASIBILITY_TOLERANCE = 1e-5  # OSQP makes this its usual 1e-4 whenever a solve is paused
_NEVER_INFEASIBLE = math.ulp(0.0)
_MAX_TEST_INTERVAL = 25  # OSQP's default


class Kind(StrEnum):
    """The kinds of settings for OSQP. The value is stored in tune.json."""

    ROW_SCALE = "row scale"  # a fixed penalty for each row, and our termination test
    PLAIN = "plain"  # tuned keywords of OSQP alone
    DEFAULTS = "defaults"


@dataclass(frozen=True)
class OsqpSettings:
    """Keywords of `OSQP.setup`, for the problem whose rows and bounds are scaled by `row_scale`."""

    settings: Mapping[str, Any]
    row_scale: Array

    @property
    def adapts(self) -> bool:
        """Whether OSQP changes its penalty ρ during a solve, as it does by default."""
        return bool(self.settings.get("adaptive_rho", True))

    def row_penalties(self) -> Array:
        """Return the ADMM penalty that tuned settings give each row: ρ times its scale squared."""
        return self.settings["rho"] * self.row_scale**2

    def changed(self, **settings: Any) -> "OsqpSettings":
        return OsqpSettings({**self.settings, **settings}, self.row_scale)


@with_former_names(compat.TERMINATION_NAMES)
@dataclass(frozen=True)
class Termination:
    """When a solve stops: a test of the residuals in the user's units, and tests of infeasibility.

    The test itself is in `reference/residuals`. The fields are keys of tune.json.
    """

    tolerance: float
    floor: float = 1.0  # the absolute tolerance is `tolerance` times this
    eps_prim_inf: float = 1e-4
    eps_dual_inf: float = 1e-4
    interval: int = 25  # iterations between two tests
    first: int = 25  # the iteration at which the Python module first tests, at the latest

    @classmethod
    def for_family(cls, tolerance: float, scales: ProblemScales) -> "Termination":
        """Return a test that suits problems of these magnitudes.

        OSQP's tests of infeasibility are absolute, so they would mistake a P or an A that is small
        in the user's units for zero. Their tolerances shrink with those matrices.
        """
        size_of_A = min(1, scales.primal / scales.x)
        size_of_P = min(1, scales.dual / scales.x)
        return cls(
            tolerance,
            floor=scales.floor,
            eps_prim_inf=rounded_down(_INFEASIBILITY_TOLERANCE * size_of_A),
            eps_dual_inf=rounded_down(_INFEASIBILITY_TOLERANCE * min(size_of_A, size_of_P)),
        )

    def with_interval_for(self, counts: Array) -> "Termination":
        """Return this test with the interval that suits solves of these iteration counts.

        A test costs an iteration or two, and testing every k iterations overshoots by k/2. So the
        best interval grows with the square root of the count.
        """
        easy_count = float(np.quantile(counts, 0.25))
        interval = int(np.clip(0.75 * math.sqrt(easy_count), 1, _MAX_TEST_INTERVAL))
        return replace(self, interval=interval, first=round(easy_count))

    def tightened(self, factor: float) -> "Termination":
        return replace(self, tolerance=rounded_down(factor * self.tolerance))

    def with_lower_infeasibility_tolerance(self) -> "Termination":
        return replace(
            self,
            eps_prim_inf=rounded_down(1e-3 * self.eps_prim_inf),
            eps_dual_inf=rounded_down(1e-3 * self.eps_dual_inf),
        )


@with_former_names(compat.CONFIG_NAMES)
@dataclass(frozen=True)
class SolverConfig:
    """Everything that defines the solver which a user gets.

    `osqp` is all that plain OSQP needs. With a row scale, the exported Python module and the
    generated C use those settings too, but stop by `termination`.
    """

    osqp: OsqpSettings
    termination: Termination
    kind: Kind = Kind.DEFAULTS

    @property
    def is_tuned(self) -> bool:
        return self.kind is not Kind.DEFAULTS

    @classmethod
    def tuned(
        cls,
        osqp: OsqpSettings,
        termination: Termination,
        options: QpOptions,
        has_noisy_row: bool,
        kind: Kind = Kind.ROW_SCALE,
    ) -> "SolverConfig":
        """Complete tuned settings with tolerances under which plain OSQP never stops too soon.

        Plain OSQP tests the scaled rows. Its dual residual is the user's. Its primal residual is at
        least the user's times the least scale, and its norm of Ax is at most the user's times the
        largest.
        """
        least = osqp.row_scale.min()
        largest = osqp.row_scale.max()
        # OSQP's norm includes z, which may be a tenth larger than Ax.
        tolerance = 0.9 * termination.tolerance
        test = {
            "eps_abs": rounded_down(tolerance * termination.floor * min(1, least)),
            "eps_rel": rounded_down(tolerance * least / largest),
            "eps_prim_inf": rounded_down(termination.eps_prim_inf * min(1, least)),
            "eps_dual_inf": rounded_down(termination.eps_dual_inf * min(1, least)),
            "check_dualgap": False,
            "check_termination": termination.interval,
        }
        if has_noisy_row:  # 0 ≤ −1e-17 passes for a proof of infeasibility at any other value
            test["eps_prim_inf"] = _NEVER_INFEASIBLE
        return cls(osqp.changed(**test | _iteration_limits(options)), termination, kind)

    def with_termination(self, termination: Termination, options: QpOptions) -> "SolverConfig":
        """Return this configuration with another test, and the options' limit of iterations."""
        if self.kind is Kind.DEFAULTS:
            return self.defaults(len(self.osqp.row_scale), termination, options)
        has_noisy_row = self.osqp.settings["eps_prim_inf"] == _NEVER_INFEASIBLE
        return self.tuned(self.osqp, termination, options, has_noisy_row, self.kind)

    @classmethod
    def defaults(cls, rows: int, termination: Termination, options: QpOptions) -> "SolverConfig":
        """Return OSQP's default settings, with the tolerances of this termination test."""
        settings = {
            "eps_abs": float(f"{termination.tolerance * termination.floor:.12g}"),
            "eps_rel": termination.tolerance,
        }
        if termination.eps_prim_inf != Termination.eps_prim_inf:
            settings["eps_prim_inf"] = termination.eps_prim_inf
        if termination.eps_dual_inf != Termination.eps_dual_inf:
            settings["eps_dual_inf"] = termination.eps_dual_inf
        osqp = OsqpSettings(settings | _iteration_limits(options), row_scale=np.ones(rows))
        return cls(osqp, termination)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "SolverConfig":
        row_scale = np.array(stored["osqp"]["row_scale"], dtype=float)
        osqp = OsqpSettings(dict(stored["osqp"]["settings"]), row_scale)
        return cls(osqp, Termination(**stored["stop"]), Kind(stored["kind"]))

    def to_dict(self) -> dict[str, Any]:
        return {"osqp": asdict(self.osqp), "stop": asdict(self.termination), "kind": self.kind}


def _iteration_limits(options: QpOptions) -> dict[str, int]:
    if options.cap:
        return {"max_iter": options.cap, "check_termination": 0}
    if options.max_iterations != QpOptions.max_iterations:
        return {"max_iter": options.max_iterations}
    return {}
