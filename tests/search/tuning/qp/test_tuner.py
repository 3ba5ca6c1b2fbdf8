"""Whole QP tunings: what they report, log and recommend."""

import json
import re
from dataclasses import replace

import numpy as np
import optuna
import osqp
import pytest

from certifier import load_certificate, verify
from search.tuning import Measurement, tune_qp
from search.tuning.acceptance import Reason
from search.tuning.qp.coverage import CoverageGap
from search.tuning.qp.findings import Caveat
from tests.search.runs import query
from tests.search.tuning.qp import plain


def test_the_counts_that_are_reported_are_those_of_what_is_handed_out(
    tuning, instances, load_module
):
    record = json.loads((tuning.out / "tune.json").read_text())
    assert record["recommended"] == "tuned" and record["held_out"] == 3
    solver, counts, from_json = load_module(tuning.to_python()).Solver(), [], []
    for qp, entry in zip(instances, record["instances"], strict=True):
        count = entry["iterations"]["tuned"]
        assert solver.solve(qp.q, qp.l, qp.u).info.iter == count
        assert plain.residual_after(count, qp, **record["osqp"]) <= 1e-5
        x, y, info = plain.solve(qp, **record["osqp"])
        assert info.status == "solved" and plain.residual(qp, x, y) <= 1e-5
        if entry["role"] == "held out":
            counts.append(count)
            from_json.append(info.iter)
    assert record["methods"][0]["stops_after"] == pytest.approx(np.mean(from_json))
    tuned, defaults, _ = record["methods"]
    assert tuned["iterations"] == np.mean(counts) < defaults["iterations"]
    assert tuned["worst"] == max(counts) <= defaults["worst"]


def test_optuna_proposes_and_the_proof_verifies(tuning):
    backend = optuna.storages.journal.JournalFileBackend(str(tuning.out / "optuna.log"))
    storage = optuna.storages.JournalStorage(backend)
    studies = [storage.get_all_trials(study._study_id) for study in storage.get_all_studies()]
    assert [*map(len, studies)] == [24, 16, 15, 11]
    proposers = {trial.user_attrs["proposer"] for trials in studies for trial in trials}
    assert proposers == {"GridSampler", "warm start", "CmaEsSampler"}
    certificate = load_certificate(tuning.out / "certificates" / "convergence.json")
    assert verify(certificate).guarantee == tuning.guarantee == "sublinear"
    assert certificate.parameters["alpha"] == tuning.settings["alpha"]


def test_the_log_names_the_settings_and_the_version_of_osqp(tuning):
    assert json.loads((tuning.out / "run.json").read_text())["versions"]["osqp"] == osqp.__version__
    trial = tuning.best.trial
    penalties = tuning.settings["rho"] * tuning.row_scale**2
    statement = "SELECT key, value FROM params JOIN runs USING (run_uuid) WHERE name = '{} #{}'"
    logged = dict(query(tuning.out, statement.format(trial.study, trial.number)))
    assert float(logged["largest_penalty"]) == penalties.max()
    assert float(logged["alpha"]) == tuning.settings["alpha"]
    assert not [name for name in tuning.history if re.fullmatch(r"level|group\d+|rho", name)]


def test_a_loss_is_told_and_the_defaults_are_recommended(tuning, load_module, instances):
    def with_counts(counts):
        tuned = tuning.measurements["tuned"]
        tuned = Measurement.of(tuned.parameters, counts, further=tuned.further)
        return replace(tuning, measurements={**tuning.measurements, "tuned": tuned})

    defaults = tuning.baselines["defaults"]
    lost = with_counts([2 * count for count in defaults.costs])
    record = lost.to_dict()
    assert (
        lost.reason is Reason.NO_GAIN
        and str(lost).startswith("Keep")
        and record["guarantee"] is None
    )
    assert set(record["osqp"]["row_scale"]) == {1} and "rho" not in record["osqp"]["settings"]
    result = load_module(lost.to_python()).Solver().solve()
    assert plain.residual(instances[0], result.x, result.y) <= 1e-5

    assert lost.answer == {**record["osqp"]["settings"], "row_scale": record["osqp"]["row_scale"]}
    risky = with_counts([defaults.worst + 1, 1, 1])
    assert risky.recommended == "defaults" and risky.reason is Reason.WORSE_WORST_CASE
    even = with_counts([count / 1.02 for count in defaults.costs])
    assert even.recommended == "defaults" and even.reason is Reason.GAIN_TOO_SMALL
    assert all(each.next_step for each in (lost, risky, even)) and tuning.next_step is None
    assert load_module(lost.to_python("tuned")).ROW_SCALE == pytest.approx(tuning.row_scale)


def test_one_awkward_instance_is_tuned_with_nothing_held_out():
    # A linear program with a zero row, a free row, and the rows a and −a.
    A = [[1, 1], [-1, -1], [0, 0], [1, -1], [1e3, 0], [0, 1e-3]]
    low, high = [-np.inf, -1e20, -1, -1e20, 0, 0], [1, -1, 1, 1e20, 700, np.inf]
    tuning = tune_qp({"P": None, "q": [-2, -1], "A": A, "l": low, "u": high}, trials=35, workers=0)
    assert "nothing was held out" in str(tuning) and tuning.out is None
    assert (
        tuning.coverage.gap is CoverageGap.FEW_INSTANCES and Caveat.THIN_EVIDENCE in tuning.caveats
    )
    x, _, info = plain.solve(tuning.family.instances[0], tuning.settings, tuning.row_scale)
    assert info.status == "solved" and x == pytest.approx([0.7, 0.3], abs=1e-3)


def test_matrices_that_vary_get_one_setting_for_warm_starts(instances):
    varied = [replace(qp, P=qp.P * (1 + k / 10)) for k, qp in enumerate(instances[:4])]
    tuning = tune_qp(varied, trials=24, start="warm", objective="worst", tolerance=1e-3, workers=0)
    assert "matrices that vary" in tuning.description and "to 0.001 from warm starts" in str(tuning)
    setting = tuning.candidates["tuned"]
    for qp in varied:
        x, y, _ = plain.solve(qp, setting.settings, setting.row_scale)
        assert plain.residual(qp, x, y) <= 1e-3
