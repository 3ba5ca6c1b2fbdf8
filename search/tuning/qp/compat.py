"""Keep the folders and the attribute names of earlier releases of the QP tuner working."""

from collections.abc import Mapping
from typing import Any

# Each table maps a released attribute to its present name.
TUNING_NAMES = {
    "contest": "rule",
    "goal": "options",
    "found": "best",
    "measured": "runs",
    "deliveries": "configs",
    "place": "backend",
    "evidence": "coverage",
}
FAMILY_NAMES = {
    "solved": "references",
    "tuned": "tuned_on",
    "exporter": "writer",
    "survey": "default_runs",
    "is_shared": "has_fixed_matrices",
    "bench": "evaluator",
}
CONFIG_NAMES = {"setting": "osqp", "stop": "termination"}
TERMINATION_NAMES = {
    "paced": "with_interval_for",
    "less_suspicious": "with_lower_infeasibility_tolerance",
}
CANDIDATE_NAMES = {"delivery": "config", "nearby": "perturbed_costs", "penalties": "space"}
RUN_NAMES = {"ending": "status", "steps": "iterations_run"}
WRITER_NAMES = {"sizes": "scales", "goal": "options"}

# Options that came after the first release, with the value that meant "as before".
_LATER_OPTIONS = {"precision": "double", "cap": None, "max_error": None}
_OSQP_MAX_ITER = 4000


def without_later_defaults(options: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the options that older folders lack, if at their default, so that those resume."""
    return {
        name: value
        for name, value in options.items()
        if name not in _LATER_OPTIONS or value != _LATER_OPTIONS[name]
    }


def upgraded_record(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the content of a tune.json with the fields filled in that earlier formats lack."""
    upgraded = {"sizes": {}, **_LATER_OPTIONS, **record}
    tolerance = record["tolerance"]
    if "defaults" not in record:
        upgraded["defaults"] = {"osqp": _old_defaults(record), "stop": {"tolerance": tolerance}}
    for name in ("tuned", "defaults"):
        kind = "row scale" if name == "tuned" else "defaults"
        method = {"float_confirmed": False, "kind": kind, **upgraded[name]}
        if "stop" not in method:
            interval = method["osqp"]["settings"]["check_termination"]
            method["stop"] = {"tolerance": tolerance, "interval": interval}
        upgraded[name] = method
    return upgraded


def _old_defaults(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the baseline of a tuning that did not store it: OSQP's defaults at its tolerance."""
    tolerance = record["tolerance"]
    settings = {"eps_abs": float(f"{tolerance:.12g}"), "eps_rel": tolerance}
    if record.get("max_iterations", _OSQP_MAX_ITER) != _OSQP_MAX_ITER:
        settings["max_iter"] = record["max_iterations"]
    return {"settings": settings, "row_scale": [1.0] * record["rows"]}
