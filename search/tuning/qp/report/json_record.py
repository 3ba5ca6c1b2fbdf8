"""Build the fields that a QP tuning has in tune.json, beyond those of every tuning."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from search.tuning.measurement import TUNED
from search.tuning.qp.dataset import MAX_SMALL_FAMILY
from search.tuning.qp.findings import ERROR_IN_X, QpFindings
from search.tuning.qp.hashes import hash_instances
from search.tuning.qp.report.summary import warnings
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.settings import DEFAULTS, FIXED_PLAIN, PLAIN


def json_fields(findings: QpFindings) -> dict[str, Any]:
    """Return the fields by their keys, which docs/qp.md explains."""
    family = findings.family
    first = family.instances[0]
    rows, variables = first.A.shape
    return {
        "recommended": findings.choice,
        "has_answer": findings.has_answer,
        "osqp": asdict(findings.candidates[findings.choice]),
        TUNED: _config_fields(findings, TUNED) | _proof_and_search_fields(findings),
        DEFAULTS: _config_fields(findings, DEFAULTS),
        "plain_settings": findings.plain_settings,
        "fixed_plain_settings": findings.fixed_plain_settings,
        PLAIN: _plain_fields(findings, PLAIN),
        FIXED_PLAIN: _plain_fields(findings, FIXED_PLAIN),
        **asdict(findings.options),
        "sizes": asdict(family.scales),
        "first_instances": hash_instances(family.instances[:MAX_SMALL_FAMILY]),
        "warnings": warnings(findings),
        "never_active": findings.coverage.never_active,
        "skipped": family.skipped,
        "variables": variables,
        "rows": rows,
        "names": findings.names,
        "blocks": dict(first.blocks),
        "held_out": len(family.held_out),
        "distinct": family.count_distinct(range(len(family.instances))),
        "errors_measured": findings.errors_measured,
        "scope": findings.scope,
        "methods": [asdict(method) for method in findings.methods.values()],
        "instances": [_instance_fields(findings, k) for k in range(len(family.instances))],
    }


def _config_fields(findings: QpFindings, name: str) -> dict[str, Any]:
    has_failed = any(run and run.cost(findings.options) is None for run in findings.runs[name])
    is_confirmed = findings.backend == Backend.FLOAT_C and not has_failed
    return {**findings.configs[name].to_dict(), "float_confirmed": is_confirmed}


def _plain_fields(findings: QpFindings, name: str) -> dict[str, Any]:
    option = findings.plain_options[name]
    measured = option.measurement
    is_tuned = option.config is findings.configs[TUNED]
    return {
        **option.config.to_dict(),
        "float_confirmed": is_tuned and _config_fields(findings, TUNED)["float_confirmed"],
        "mean": measured.mean,
        "worst": measured.worst,
        "unsolved": measured.failed,
        "error_in_x": measured.further.get(ERROR_IN_X),
    }


def _proof_and_search_fields(findings: QpFindings) -> dict[str, Any]:
    proof = findings.proof
    return {
        "guarantee": "sublinear" if proof.convergence else None,
        "statement": " ".join(proof.sentences),
        "rate": proof.rate.rho if proof.rate else None,
        "budget": proof.rate.iterations if proof.rate else None,
        "certificates": [Path(name) for name in proof.certificates] if findings.out else [],
        "point": dict(findings.best.point),
        "trials": len(findings.tried),
    }


def _instance_fields(findings: QpFindings, position: int) -> dict[str, Any]:
    runs = {}
    for name, runs_of_method in findings.runs.items():
        run = runs_of_method[position]
        if run:
            runs[name] = run
    return {
        "name": findings.family.instances[position].name,
        "role": findings.role(position),
        "fingerprint": findings.family.fingerprints[position],
        "value": _optimal_value(findings, position),
        "iterations": {name: run.iterations for name, run in runs.items()},
        "seconds": {name: run.seconds for name, run in runs.items()},
        "error": {name: run.error for name, run in runs.items()},
        "error_in_x": {name: run.distance for name, run in runs.items()},
    }


def _optimal_value(findings: QpFindings, position: int) -> float | None:
    reference = findings.family.references[position]
    if reference is None or not reference.is_accurate:
        return None
    value = reference.qp.value(reference.x)
    return value if math.isfinite(value) else None
