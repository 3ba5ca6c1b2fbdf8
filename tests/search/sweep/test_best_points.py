"""The certificates of a sweep's best points."""

import json
from dataclasses import replace

import pytest

from benchmarks.in_process import sweep
from certifier import certify, verify
from search.cluster.in_process import InProcessPool
from search.sweep.best_points import write_results
from tests.search.rates.small_sweeps import config


@pytest.mark.parametrize("forged", ["rho", "parameters", "junk"])
def test_a_best_points_stored_proof_is_used_only_if_it_holds(tmp_path, forged):
    settings = config(families=["free"], kappa_range=[9, 9], trials=1)
    (study,) = sweep(settings, tmp_path)
    stored, key = json.loads(study.best.outcome.certificate), settings.problems()[0].key
    other = json.loads(certify(9, 1, 0, 1).certificate.to_json())
    fields = {"rho": stored | {"rho": 0.1}, "parameters": other, "junk": []}[forged]
    record = replace(
        study.best, outcome=replace(study.best.outcome, certificate=json.dumps(fields))
    )
    (point,) = write_results({key: [record]}, settings, tmp_path, InProcessPool()).best
    assert point.rho == stored["rho"] == verify(tmp_path / point.certificate).rho
