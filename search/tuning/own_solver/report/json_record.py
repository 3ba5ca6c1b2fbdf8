"""Build the fields that the tuning of a user's solver has in tune.json, beyond the common ones."""

from pathlib import Path
from typing import Any

from search.tuning.own_solver.findings import SolverFindings
from search.tuning.storage import CERTIFICATE


def json_fields(findings: SolverFindings) -> dict[str, Any]:
    """Return the JSON fields of a `tune_solver` result, each under the name of its attribute."""
    return {
        "parameters": findings.parameters,
        "objective": findings.objective,
        "cost": findings.cost,
        "tuning_cost": findings.tuning_cost,
        "beats_baseline": findings.beats_baseline,
        "rho": findings.rho,
        "tuned_on": findings.tuned_on,
        "held_out": findings.held_out,
        "trials": findings.trials,
        "failures": findings.failures,
        "at_edge": findings.at_edge,
        "tuned": findings.tuned.to_dict(),
        "baseline": findings.baseline.to_dict() if findings.baseline else None,
        "baseline_name": findings.baseline_name,
        "baseline_certificates": {
            name: Path(file) for name, file in findings.baseline_certificates.items()
        },
        "unmapped": findings.unmapped,
        "uncovered": findings.uncovered,
        "certificate": CERTIFICATE if findings.certificate and findings.out else None,
    }
