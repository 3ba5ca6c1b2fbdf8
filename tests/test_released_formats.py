"""Folders that released versions wrote must open whole. Never regenerate a fixture."""

import csv
import json
import pickle
import runpy
import shutil

import numpy as np
import pytest

from certifier import verify
from search.laws import FORMATS, export, load_laws
from tests.commands import refusal, run, run_in_process
from tests.paths import FIXTURES
from tests.search.runs import assert_logged_once, best_rows, optuna_trials

FOLDERS = pytest.mark.parametrize("folder", sorted(FIXTURES.glob("quick-*")), ids=lambda p: p.name)
SWEEP = FIXTURES / "sweep-1/out"


@FOLDERS
def test_its_certificates_verify(folder):
    rates = {file: verify(file).rho for file in folder.glob("certificates/**/*.json")}
    named = {row["certificate"]: float(row["rho"]) for row in best_rows(folder)}
    for law in load_laws(folder):
        named |= {point.certificate: point.rho for point in (*law.checks, *law.table)}
    assert len(named) > 18
    assert rates == {folder / name: rho for name, rho in named.items()}


@FOLDERS
def test_it_exports(folder, tmp_path):
    (tmp_path / "law.py").write_text(run("search.export", folder, "--format", "python").stdout)
    assert runpy.run_path(tmp_path / "law.py")["tune"](4, 400) == pytest.approx((0.025, 0, 2))
    laws = load_laws(folder)
    for name in FORMATS:
        assert all("or-a-admm" in export(laws, name, "or-a-admm", table=t) for t in (False, True))


@FOLDERS
def test_it_resumes(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    before, old_rows = optuna_trials(out), best_rows(out)
    arguments = ("--config", "quick", "--trials", 25, "--stop-after", "search", "--workers", 0)
    run_in_process("search.run", *arguments, "--out", out)
    after = optuna_trials(out)
    assert len(after) == 18 * 25 and all(after[key] == trial for key, trial in before.items())
    assert_logged_once(out)
    for old, new in zip(old_rows, best_rows(out), strict=True):
        assert float(new["rho"]) <= float(old["rho"]) + 1e-4


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("certificates-*/*")), ids=lambda p: p.name)
def test_certificates_of_the_other_kinds_verify(file):
    assert verify(file).rho == json.loads(file.read_text())["rho"]


@pytest.mark.parametrize("folder", ["tune-1", "tune-3/out", "own-solver-3/out"])
def test_a_tuning_folder_has_no_law_to_export(folder):
    assert "its answer is in tune.json" in refusal("search.export", FIXTURES / folder)


def test_a_proof_of_optimality_verifies_with_its_bounds():
    claim = verify(FIXTURES / "optimality-1/alpha-1.6.json")
    fields = claim.to_dict()
    assert (fields["alpha"], tuple(fields["kappa_range"])) == (1.6, (4, 1e6))
    bounds = [claim.to_dict(kappa)["lower_bound"] for kappa in (5, 10, 1000)]
    assert bounds == pytest.approx([0.422136, 0.548244, 0.941745], abs=1e-6)


def test_a_sweep_with_theorems_names_each_of_its_proofs_and_they_verify():
    claims = {file: verify(file) for file in SWEEP.glob("certificates/**/*.json")}
    rates = {row["certificate"]: float(row["rho"]) for row in best_rows(SWEEP)}
    laws = load_laws(SWEEP)
    for law in laws:
        rates |= {point.certificate: point.rho for point in (*law.checks, *law.table)}
        proven = claims.pop(SWEEP / law.theorem.certificate).to_dict(100)
        assert proven["rho"] == pytest.approx(law.theorem.rate(100))
    optimality = laws["or-a-admm"].optimality
    proven = claims.pop(SWEEP / optimality.certificate).to_dict(100)
    assert proven["lower_bound"] == pytest.approx(optimality.gaps[0].bound(100))
    assert {file: claim.rho for file, claim in claims.items()} == {
        SWEEP / name: rho for name, rho in rates.items()
    }


def test_a_sweep_with_theorems_exports_its_advice_and_its_gaps(tmp_path):
    (tmp_path / "law.py").write_text(run_in_process("search.export", SWEEP).stdout)
    assert runpy.run_path(tmp_path / "law.py")["tune"](4, 400) == pytest.approx((0.025, 0.2, 1.45))
    laws = load_laws(SWEEP)
    assert (laws.recommended().family, laws.best().family) == ("or-a-admm", "free")
    for name in FORMATS:
        for table in (False, True):
            assert "or-a-admm" in export(laws, name, "or-a-admm", table=table, folder=SWEEP)
    assert "1.3\\%" in export(laws, "latex", "or-a-admm", folder=SWEEP)


def lasso_rows(folder):
    with (folder / "lasso.csv").open(encoding="utf-8", newline="") as file:
        return {row["method"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_a_sweep_with_theorems_resumes_to_its_report(tmp_path):
    out = shutil.copytree(SWEEP, tmp_path / "out")
    flags = "--config", SWEEP.parent / "sweep.toml", "--family", "or-a-admm", "free"
    run_in_process("search.run", *flags, "--workers", 0, "--out", out)
    for name in ("optuna.log", "best.csv", "laws.json", "certificates/or-a-admm-optimality.json"):
        assert (out / name).read_bytes() == (SWEEP / name).read_bytes()
    now = lasso_rows(out)
    for method, row in lasso_rows(SWEEP).items():
        assert row.items() <= now[method].items()
    assert "1.3%" in (out / "report.html").read_text(encoding="utf-8")
    assert_logged_once(out)


def test_objects_that_a_user_pickled_still_load_and_work():
    saved = pickle.loads((FIXTURES / "pickles-3/objects.pickle").read_bytes())
    assert verify(saved["result"].certificate).rho == saved["result"].rho
    assert saved["qp"].value(np.ones(2)) == 3
    assert saved["instance"].error(saved["solution"].x).max() < 1e-3
    assert saved["instance"].count_admm(saved["parameters"]).mean > 1
    assert saved["factors"].kappa > 1
