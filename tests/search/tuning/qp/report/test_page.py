"""The page of a QP tuning."""

import html
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from search.tuning import tune_qp
from search.tuning.qp.report.page import render_page
from tests.search.runs import recommended_runs


def test_the_page_has_the_curves_and_every_instance_as_text(tuning):
    first, *others = tuning.family.instances
    renamed = replace(first, name="<script>.npz")
    pictures = {file.stem: file.read_bytes() for file in tuning.out.glob("figures/*.png")}
    page = render_page(
        replace(tuning, family=replace(tuning.family, instances=[renamed, *others])), pictures
    )
    assert page.count("data:image/png") == 3 and page.count("<td>held out</td>") == 3
    assert "&lt;script&gt;.npz" in page and "<script>" not in page


def block(page, name):
    return html.unescape(re.search(rf'<pre id="{name}">(.*?)</pre>', page, re.DOTALL)[1])


def with_varying_matrices(instances):
    return [replace(qp, P=qp.P * (1 + k / 20)) for k, qp in enumerate(instances)]


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (list, {"precision": "single", "tolerance": 1e-3, "start": "warm"}),
        (list, {"cap": 30}),
        (with_varying_matrices, {}),
    ],
)
def test_its_commands_and_its_c_solve_the_first_instance(instances, change, options, tmp_path):
    tuning = tune_qp(change(instances), trials=66, workers=0, out=tmp_path, **options)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    (tmp_path / "main.c").write_text(block(page, "program"))
    strict = block(page, "build").replace("cc -O2", "cc -Werror=implicit")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", f"{block(page, 'export')}\n{strict}"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    first = float(re.search(r"x\[0\] = (\S+) after", done.stdout)[1])
    solution = tuning.family.references[0].x
    assert first == pytest.approx(solution[0], abs=0.02 * np.abs(solution).max())


def test_a_tuning_that_recommends_nothing_hands_out_no_settings(instances, tmp_path):
    tuning = tune_qp(instances, trials=4, max_iterations=10, workers=0, out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (page, tuning.to_text(verbose=True)):
        assert "No settings are recommended" in text and "higher --max-iterations" in text
        assert "eps_abs" not in text and "admm-tune export" not in text
    assert recommended_runs(tmp_path) == []
