import re
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from certifier import WorkError, verify
from search.laws import load_laws
from search.laws.expression import evaluator, parse
from search.laws.finding.engines import EngineResult, run_engine
from search.laws.finding.engines.base import Regression
from search.laws.tasks import serial_map
from tests.waiting import alive, wait_until

KAPPA = np.geomspace(1, 1000, 12)
FEATURES = np.column_stack([KAPPA**-0.5, 1 / KAPPA])
JOBS = [
    Regression(FEATURES, 0.3 - 0.2 * KAPPA**-0.5, 15, 0.5, 7),
    Regression(FEATURES, 2 + 5 / KAPPA, 15, 0.5, 7),
]
ON_JULIA = pytest.param("pysr on Julia", marks=pytest.mark.julia)


def run(choice, time_limit=900, progress=lambda _: None):
    return run_engine(choice, JOBS, time_limit, serial_map, progress)


@pytest.mark.parametrize("engine", ["operon", "pysr on a stub", ON_JULIA])
def test_contract(engine, request):
    if engine == "operon":
        pytest.importorskip("pyoperon")
    elif engine == "pysr on a stub":
        request.getfixturevalue("stub_julia")
    else:
        request.getfixturevalue("real_pysr")
    choice = engine.split()[0]
    said = []
    result = run(choice, progress=said.append)
    assert result.engine == choice
    assert result.reason.partition(";")[0] == f"--engine {choice}"
    assert said
    for job, front in zip(JOBS, result.fronts, strict=True):
        columns = {"x0": job.features[:, 0], "x1": job.features[:, 1]}
        values = [evaluator(parse(text, columns))(columns) for text in front]
        assert min(np.abs(value - job.target).max() for value in values) < 1e-4
    if choice == "pysr":
        reason = result.reason.replace("--engine pysr", "Julia is present")
        assert run("auto") == EngineResult("pysr", reason, result.fronts)
    else:
        assert run(choice).fronts == result.fronts


def test_auto_without_julia_says_why_and_leaves_no_trace(no_julia, tmp_path):
    said = []
    result = run("auto", progress=said.append)
    assert not any("Julia" in line for line in said)  # the summary has the reason, once
    assert result.engine == "operon" and all(result.fronts)
    assert "Julia, which was not found" in result.reason
    assert not (tmp_path / "julia-env").exists()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("no-packages", "ERROR: LoadError.*SymbolicRegression not found.*--engine pysr installs"),
        ("abort", "code 139.*Segmentation fault.*jl_apply"),
        ("fatal", "code 134.*InitError.*OPENSSL_3.3.0 not found"),
        ("search-fails", "TaskFailedException nested task error"),
    ],
)
def test_auto_falls_back_on_any_failure(stub_julia, monkeypatch, fault, cause):
    monkeypatch.setenv("JULIA_STUB", fault)
    result = run("auto")
    assert result.engine == "operon" and re.search(cause, result.reason)


@pytest.mark.parametrize(("choice", "offline"), [("auto", "yes"), ("pysr", "unset")])
def test_only_engine_pysr_may_download(monkeypatch, tmp_path, choice, offline):
    """A script that reports its environment takes the place of the one that imports PySR."""
    script = tmp_path / "report.py"
    script.write_text(
        "import os, sys; sys.exit(os.environ.get('PYTHON_JULIAPKG_OFFLINE', 'unset'))"
    )
    monkeypatch.setattr("search.laws.finding.engines.pysr._SCRIPT", script)
    monkeypatch.setitem(sys.modules, "pyoperon.sklearn", None)
    monkeypatch.delenv("PYTHON_JULIAPKG_OFFLINE")
    with pytest.raises(WorkError, match=rf"code 1 \({offline}\)"):
        run(choice)


def test_pysr_without_julia_says_how_to_mend_it(no_julia):
    from juliapkg.deps import find_requirements

    versions = re.escape(str(find_requirements()[0]))
    advice = rf"not found in version {versions}, and could not.*install that Julia.*search is kept"
    with pytest.raises(WorkError, match=advice):
        run("pysr")


def test_a_julia_that_juliapkg_would_refuse_is_not_present(no_julia, monkeypatch, tmp_path):
    (tmp_path / "julia").write_text("#!/bin/sh\necho julia version 1.10.1\n")
    (tmp_path / "julia").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert re.search(r"not found in version .*julia is 1\.10\.1\)", run("auto").reason)


def test_packages_out_of_reach_are_not_blamed_on_julia(stub_julia, monkeypatch):
    monkeypatch.setenv("JULIA_STUB", "no-packages")
    with pytest.raises(WorkError, match="Julia is there, but its packages") as caught:
        run("pysr")
    assert "Install" not in str(caught.value) and len(str(caught.value)) < 400


def test_an_environment_of_its_own_is_activated(monkeypatch, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "etc/conda/activate.d").mkdir(parents=True)
    monkeypatch.setenv("ADMM_TUNE_PYSR", str(tmp_path))
    assert "has no bin/python" in run("auto").reason
    (tmp_path / "etc/conda/activate.d/julia.sh").write_text('export DEPOT="$CONDA_PREFIX/depot"')
    (tmp_path / "bin/python").write_text('#!/bin/sh\necho "$DEPOT"; exit 3')
    (tmp_path / "bin/python").chmod(0o755)
    assert f"code 3 ({tmp_path}/depot)" in run("auto").reason


@pytest.mark.julia
def test_a_real_search_gives_proven_laws(real_pysr, tmp_path):
    flags = "--config", "quick", "--family", "a-admm", "free", "--engine", "pysr"
    command = [sys.executable, "-m", "search.run", *flags, "--out", tmp_path]
    subprocess.run(command, check=True)
    laws = load_laws(tmp_path)
    assert list(laws.families) == ["a-admm", "free"]
    for law in laws:
        assert law.engine == "pysr" and "environment of its own" in law.engine_reason
        assert law.target_met and law.optimality.gaps[-1].regret <= 0.02
        assert verify(tmp_path / law.theorem.certificate).certificate.kappa_range == (1, 1e6)


def test_time_limit_ends_the_process(stub_julia, monkeypatch):
    monkeypatch.setenv("JULIA_STUB", "hang")
    with pytest.raises(WorkError, match="time limit"):
        run("pysr", time_limit=1)
    assert not [c for c in psutil.Process().children() if "pysr_process" in " ".join(c.cmdline())]


def test_pysr_ends_when_its_parent_is_killed(stub_julia, monkeypatch, tmp_path):
    monkeypatch.setenv("JULIA_STUB", "hang")
    log = tmp_path / "log"
    monkeypatch.setenv("JULIA_STUB_LOG", str(log))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    code = "import search.laws.finding.engines as e; e.run_engine('pysr', [], 600, None, print)"
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        while parent.poll() is None and not (log.exists() and log.read_text()):
            time.sleep(0.05)
        child = psutil.Process(int(log.read_text().split()[0]))
        parent.kill()

    wait_until(lambda: not alive([child]) and not [*tmp_path.glob("admm-tune-pysr-*")], seconds=60)


def test_neither_engine_says_what_to_install(no_julia, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyoperon.sklearn", None)
    with pytest.raises(WorkError, match=r"not found.*Operon cannot be.*pip install pyoperon"):
        run("auto")
