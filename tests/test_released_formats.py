"""Folders that released versions wrote must open whole. Never regenerate a fixture."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

from certifier import verify
from search.laws import FORMATS, export, load_laws
from tests.commands import refusal, run, run_in_process
from tests.search.runs import assert_logged_once, best_rows, optuna_trials

FIXTURES = Path(__file__).parent / "fixtures"
FOLDERS = pytest.mark.parametrize("folder", sorted(FIXTURES.glob("quick-*")), ids=lambda p: p.name)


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


def test_a_tuning_folder_has_no_law_to_export():
    assert "its answer is in tune.json" in refusal("search.export", FIXTURES / "tune-1")
