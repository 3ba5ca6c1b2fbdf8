"""Build the contents of a LASSO tuning's files: its own fields in tune.json, and front.csv."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from search.tuning.lasso.findings import FrontPoint, LassoFindings
from search.tuning.storage import CERTIFICATE


def json_fields(findings: LassoFindings) -> dict[str, Any]:
    """Return the fields that a LASSO tuning has in tune.json, beyond those of every tuning."""
    tuned = findings.methods[0]
    return {
        **findings.parameters._asdict(),
        "m": findings.m,
        "L": findings.L,
        "rows": findings.rows,
        "columns": findings.columns,
        "names": findings.names,
        "notes": findings.notes,
        "tau": findings.tau,
        "l2": findings.l2,
        "standardized": findings.standardized,
        "rho": findings.rho,
        "max_rho": findings.max_rho,
        "sides": findings.sides,
        "max_iterations": findings.max_iterations,
        "kappa": _finite_or_none(findings.kappa),
        "iterations": tuned.iterations,
        "methods": [asdict(method) for method in findings.methods],
        "recommended": {
            **findings.recommended,
            "kappa": _finite_or_none(findings.recommended["kappa"]),
            "certificate": Path(findings.recommended_file),
        },
        "certificate": Path(CERTIFICATE),
    }


def front_csv(front: Sequence[FrontPoint]) -> str:
    """Return the points of a Pareto front as CSV text, with every digit of each number."""
    lines = ["nu1,nu2,alpha,rho,iterations"]
    for point in front:
        values = (*point.parameters, point.rho, point.iterations)
        lines.append(",".join(repr(value) for value in values))
    return "\n".join(lines) + "\n"


def _finite_or_none(value: float) -> float | None:
    """Return None in place of infinity, which JSON cannot hold."""
    return value if math.isfinite(value) else None
