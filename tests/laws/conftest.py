import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def never_download_julia(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("PYTHON_JULIAPKG_OFFLINE", "yes")
    if not shutil.which("julia"):  # an offline import still writes to its Julia project
        monkeypatch.setenv("PYTHON_JULIAPKG_PROJECT", str(tmp_path_factory.mktemp("julia-env")))


@pytest.fixture
def no_julia(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "nowhere"))
    monkeypatch.setenv("PYTHON_JULIAPKG_PROJECT", str(tmp_path / "julia-env"))
    for name in ("PYTHON_JULIAPKG_EXE", "PYTHON_JULIACALL_EXE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def stub_julia(monkeypatch, tmp_path):
    """A `julia` that only states its version, and a `juliacall` that only writes a front."""
    julia = tmp_path / "julia"
    julia.write_text("#!/bin/sh\necho julia version 1.11.0\n")
    julia.chmod(0o755)
    monkeypatch.setenv("PYTHON_JULIAPKG_EXE", str(julia))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("stub")), prepend=os.pathsep)
