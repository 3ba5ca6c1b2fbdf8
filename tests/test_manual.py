"""The manual's examples run as printed, and its links lead somewhere."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

import pytest

from certifier.support.command import Parser
from tests.commands import run, run_in_process
from tests.paths import ROOT

README, REFERENCE = ROOT / "README.md", ROOT / "docs/reference.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"(?:# |/\* )(\w+\.\w+)(?: \*/)?\n")


def blocks(page):
    return [] if page == REFERENCE else BLOCK.findall(page.read_text(encoding="utf-8"))


def examples(page):
    """A block that begins with a file's name is saved. Python blocks in a row are one program."""
    found = []
    named = [((FILE_NAME.match(code) or [kind] * 2)[1], code) for kind, code in blocks(page)]
    if not find_spec("tinympc") and not os.environ.get("CI"):  # `make tinympc` installs it
        named = [block for block in named if "import tinympc" not in block[1]]
    runnable = (block for block in named if block[0] in ("sh", "python") or "." in block[0])
    for kind, group in groupby(runnable, key=lambda block: block[0]):
        found.append((kind, "\n".join(code for _, code in group)))
    return found


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    if page.name == "tutorial-controller.md" and not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    if page.name == "cvxpygen.md":
        pytest.importorskip("cvxpygen", reason="run `make cvxpygen`")
    if page != README and not page.name.startswith("tutorial"):  # those start from nothing
        shutil.copytree(ROOT / "tests/fixtures/quick-1", tmp_path / "results")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for kind, code in examples(page):
        if "." in kind:
            Path(kind).write_text(code, encoding="utf-8")
        elif kind == "python":
            Path("example.py").write_text(code, encoding="utf-8")
            runpy.run_path("example.py", run_name="__main__")
        else:
            done = subprocess.run(
                ["bash", "-euc", code], capture_output=True, text=True, timeout=600
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_no_command_hides_from_the_tests():
    """A cluster's commands need other machines; tests/search/cluster has their like."""
    hidden = [
        (page.name, code)
        for page in PAGES
        for kind, code in blocks(page)
        if kind != "sh" and re.search(r"^(admm-tune|python -m) ", code, re.MULTILINE)
    ]
    assert [each for each in hidden if each[0] != "clusters.md"] == []


def test_the_reference_is_that_of_the_docstrings():
    made = runpy.run_path(str(ROOT / "docs/make_reference.py"))["reference"]()
    assert made == REFERENCE.read_text(encoding="utf-8"), "run `make reference`"


def test_the_help_of_tune_is_for_one_kind_of_problem():
    lasso, qp, whole = (
        run("admm-tune", "tune", *flags).stdout
        for flags in (["--help"], ["--help", "--problem", "qp"], ["--help-all"])
    )
    assert "--target" in lasso and "--precision" not in lasso and "--encoding" not in lasso
    assert "--precision" in qp and "--target" not in qp and "--ray-address" not in qp
    assert all(flag in whole for flag in ("--encoding", "--precision", "--ray-address"))


def anchors(page):
    headings = re.findall(
        r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE
    )
    names = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {*names, *(f"{name}-1" for name in names if names.count(name) > 1)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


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
