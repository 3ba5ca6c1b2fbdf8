"""The project's own rules: one version, no import circles, and no silent skips in CI."""

import graphlib
import os
import re
import subprocess
import sys
import tomllib

import grimp
import pytest

import admm_tune
from tests.commands import run
from tests.paths import ROOT

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_the_package_the_citation_and_the_commands_have_one_version():
    version = admm_tune.__version__
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert PYPROJECT["project"]["version"] == version
    assert re.findall(r"(?m)^version: (.*)", citation) == [version]
    for command in ("admm-tune", "search.run"):
        assert run(command, "--version").stdout.strip() == version


def test_no_module_imports_itself_in_a_circle_even_for_types():
    packages = PYPROJECT["tool"]["importlinter"]["root_packages"]
    graph = grimp.build_graph(*packages, exclude_type_checking_imports=False, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "search.tuning.stage" in imports["search.tuning.measurement"]  # one for types alone
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError, which names the circle


@pytest.mark.parametrize(
    "skipping",
    [
        "def test_it(): pytest.skip('needs a unicorn')",
        "@pytest.mark.skipif(True, reason='needs a unicorn')\ndef test_it(): pass",
        "pytest.importorskip('unicorn')",
    ],
)
def test_a_skip_fails_in_ci_and_only_there(skipping, tmp_path):
    (tmp_path / "test_one.py").write_text(f"import pytest\n{skipping}\n")
    (tmp_path / "test_other.py").write_text("def test_passes(): pass\n")

    def run_pytest(ci):
        return subprocess.run(
            [sys.executable, "-m", "pytest", "-p", "tests.skips"],
            cwd=tmp_path,
            env={**os.environ, "CI": ci, "PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        )

    assert run_pytest(ci="").returncode == 0
    in_ci = run_pytest(ci="true")
    assert in_ci.returncode != 0 and "unicorn" in in_ci.stdout
