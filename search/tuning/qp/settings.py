"""What is handed out: settings with their stopping test, as JSON, as a module and as C."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.residuals import ProblemScales, rounded_down

DEFAULTS = "defaults"
_INFEASIBILITY = 1e-5  # OSQP makes this its usual 1e-4 whenever a solve is paused


@dataclass(frozen=True)
class OsqpSettings:
    """Keywords of `OSQP.setup`, for the problem whose rows and bounds are scaled by `row_scale`."""

    settings: Mapping[str, Any]
    row_scale: Array

    def changed(self, **settings: Any) -> "OsqpSettings":
        return OsqpSettings({**self.settings, **settings}, self.row_scale)


@dataclass(frozen=True)
class Termination:
    """The stopping test in the user's units, with the thresholds of the tests of infeasibility."""

    tolerance: float
    floor: float = 1.0
    eps_prim_inf: float = 1e-4
    eps_dual_inf: float = 1e-4
    interval: int = 25  # between two tests
    first: int = 25  # the iteration at which the module tests at the latest

    @classmethod
    def for_family(cls, tolerance: float, sizes: ProblemScales) -> "Termination":
        """OSQP takes a P or an A that is small in the user's units for no P or A at all."""
        rows, curvature = min(1, sizes.primal / sizes.x), min(1, sizes.dual / sizes.x)
        primal, dual = _INFEASIBILITY * rows, _INFEASIBILITY * min(rows, curvature)
        return cls(tolerance, sizes.floor, rounded_down(primal), rounded_down(dual))

    def paced(self, counts: Array) -> "Termination":
        """A test costs an iteration or two, and testing every k overshoots by k/2."""
        easy = float(np.quantile(counts, 0.25))
        return replace(
            self, interval=int(np.clip(0.75 * math.sqrt(easy), 1, 25)), first=round(easy)
        )

    def tightened(self, factor: float) -> "Termination":
        return replace(self, tolerance=rounded_down(factor * self.tolerance))

    def with_lower_infeasibility_tolerance(self) -> "Termination":
        lower = (rounded_down(1e-3 * eps) for eps in (self.eps_prim_inf, self.eps_dual_inf))
        return replace(self, eps_prim_inf=next(lower), eps_dual_inf=next(lower))


@dataclass(frozen=True)
class SolverConfig:
    """`setting` is all that plain OSQP needs. The module and the C test by `stop` instead."""

    setting: OsqpSettings
    stop: Termination

    @property
    def is_tuned(self) -> bool:
        return self.setting.settings.get("scaling") == 0

    @classmethod
    def tuned(
        cls, setting: OsqpSettings, stop: Termination, goal: QpOptions, has_noisy_row: bool
    ) -> "SolverConfig":
        """Plain OSQP gets a test on the scaled rows that implies the one in the user's units.

        Its dual residual is the user's. Its primal residual is at least the user's times the least
        scale, and its norm of Ax is at most the user's times the largest.
        """
        least, largest = setting.row_scale.min(), setting.row_scale.max()
        tolerance = 0.9 * stop.tolerance  # OSQP's norm is of z too, which may be a tenth beyond Ax
        test = {
            "eps_abs": rounded_down(tolerance * stop.floor * min(1, least)),
            "eps_rel": rounded_down(tolerance * least / largest),
            "eps_prim_inf": rounded_down(stop.eps_prim_inf * min(1, least)),
            "eps_dual_inf": rounded_down(stop.eps_dual_inf * min(1, least)),
            "check_dualgap": False,
            "check_termination": stop.interval,
        }
        if has_noisy_row:  # 0 ≤ −1e-17 passes for a proof of infeasibility at any other value
            test["eps_prim_inf"] = math.ulp(0.0)
        return cls(setting.changed(**test | _limits(goal)), stop)

    @classmethod
    def defaults(cls, rows: int, stop: Termination, goal: QpOptions) -> "SolverConfig":
        settings = {
            "eps_abs": float(f"{stop.tolerance * stop.floor:.12g}"),
            "eps_rel": stop.tolerance,
        }
        for name in ("eps_prim_inf", "eps_dual_inf"):
            if getattr(stop, name) != getattr(Termination, name):
                settings[name] = getattr(stop, name)
        return cls(OsqpSettings(settings | _limits(goal), np.ones(rows)), stop)

    @classmethod
    def stored(cls, record: Mapping[str, Any], name: str) -> "SolverConfig":
        """From a tuning's JSON. Before format 3 that has no stop, and of the defaults nothing."""
        stop, goal = Termination(record["tolerance"]), stored_goal(record)
        if name not in record:
            return cls.defaults(record["rows"], stop, goal)
        settings, scale = (record[name]["osqp"][key] for key in ("settings", "row_scale"))
        if "stop" in record[name]:
            stop = Termination(**record[name]["stop"])
        else:
            stop = replace(stop, interval=settings["check_termination"])
        return cls(OsqpSettings(dict(settings), np.array(scale, dtype=float)), stop)

    def to_dict(self) -> dict[str, Any]:
        return {"osqp": asdict(self.setting), "stop": asdict(self.stop)}


def stored_goal(record: Mapping[str, Any]) -> QpOptions:
    return QpOptions(**{name: record[name] for name in asdict(QpOptions()) if name in record})


def _limits(goal: QpOptions) -> dict[str, int]:
    if goal.cap:
        return {"max_iter": goal.cap, "check_termination": 0}
    return (
        {} if goal.max_iterations == QpOptions.max_iterations else {"max_iter": goal.max_iterations}
    )
