"""The manual's examples run as printed, and its links lead somewhere."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest

from certifier.support.command import Parser
from tests.commands import run, run_in_process

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """Python blocks that follow one another are one program."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    runnable = (block for block in blocks if block[0] in ("sh", "python"))
    groups = groupby(runnable, key=lambda block: block[0])
    return [(kind, "\n".join(code for _, code in group)) for kind, group in groups]


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/fixtures/quick-1", tmp_path / "results")  # as after `make run`
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for kind, code in examples(page):
        if kind == "python":
            Path("example.py").write_text(code, encoding="utf-8")
            runpy.run_path("example.py", run_name="__main__")
        else:
            done = subprocess.run(
                ["bash", "-euc", code], capture_output=True, text=True, timeout=600
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"


def anchors(page):
    headings = re.findall(
        r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE
    )
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize(
    "module",
    [
        "admm-tune",
        "certifier",
        "lasso_bench",
        "tracking",
        "search.run",
        "search.export",
        "search.tune",
        "search.check",
        "search.paper",
    ],
)
def test_help_loads_no_heavy_library(module):
    done = run(module, "--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "usage:" in done.stdout and "argparse" in loaded
    assert not loaded & {"ray", "mlflow", "optuna", "cvxpy", "sympy", "sklearn", "matplotlib"}


@pytest.mark.parametrize(
    "word", ["run", "export", "tune", "check", "paper", "rate", "verify", "bench", "ui"]
)
def test_admm_tune_has_every_command(word, monkeypatch):
    monkeypatch.setattr(Parser, "called_as", None)
    assert f"usage: admm-tune {word}" in run_in_process("search.command", word, "--help").stdout
