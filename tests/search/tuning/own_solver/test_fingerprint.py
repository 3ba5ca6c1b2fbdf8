"""The hashes change when the user's code or data change, and only then."""

import functools
import importlib
import json
import os
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

from search.tuning.own_solver.fingerprint import Hasher
from search.tuning.own_solver.payload import pack
from tests.paths import FIXTURES
from tests.search.runs import optuna_trials
from tests.search.tuning.own_solver.user_code import SCRIPT


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("+ step", "- step", {"function"}),
        ("scale=1", "scale=2", {"function"}),
        ("100 *", "101 *", {"function"}),
        ('"d"', '"d", "e"', {"function"}),
        ("WEIGHT = 2", "WEIGHT = 3", {"function"}),
        ("WEIGHT * x", "WEIGHT + x", {"function"}),
        ("1000", "1001", {"function"}),
        ("Problem(3)", "Problem(4)", {"instances"}),
        ("2 * self", "3 * self", {"instances"}),
        ("\ndef ", "\n# A comment.\n\ndef ", set()),
        ("instances =", "trials = 50\ninstances =", set()),
    ],
)
def test_what_counts_as_a_change(packed, old, new, changed):
    before = packed().hashes
    after = packed(old, new, "<cell 2>").hashes
    assert {name for name in before if before[name] != after[name]} == changed


def test_the_hash_does_not_depend_on_the_process(packed, tmp_path):
    program = (
        f"{SCRIPT}\nfrom {pack.__module__} import pack\nprint(pack(run, None, instances).hashes)"
    )
    here = packed().hashes
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            f"import sys; sys.path.append({str(tmp_path / 'lab')!r})\n{program}",
        ],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout.strip() == str(here), done.stderr


def test_matrices_are_hashed_by_their_entries():
    matrix = scipy.sparse.csr_array(np.eye(3))
    before = Hasher()(matrix)
    matrix.sort_indices()
    assert Hasher()(matrix) == before != Hasher()(2 * matrix)
    assert Hasher()(np.eye(3).T) == Hasher()(np.eye(3)) != Hasher()(np.eye(3).ravel())


def distance(x, target=0):
    return abs(x - target)


class Scaled:
    def __init__(self, function, factor=None):
        functools.update_wrapper(self, function)
        self.function, self.factor = function, factor

    def __call__(self, x):
        return self.factor * self.function(x)

    @functools.wraps(distance)
    def method(self, x):
        return self.factor * x


class Slotted(Scaled):
    __slots__ = ("factor",)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda v: functools.update_wrapper(functools.partial(distance, target=v), distance),
        lambda v: functools.update_wrapper(functools.partial(distance, v), distance),
        lambda v: functools.cache(Scaled(distance, v)),
        lambda v: Scaled(distance, v),
        lambda v: Scaled(Scaled(distance, v), 1),
        lambda v: Slotted(distance, v),
        lambda v: Scaled(abs, v).method,
        lambda v: np.vectorize(distance, otypes="fd"[v]),
    ],
)
def test_a_wrapper_is_hashed_with_its_state(wrap):
    assert Hasher()(wrap(0)) == Hasher()(wrap(0)) != Hasher()(wrap(1))


def test_a_cache_is_no_state():
    cached = functools.cache(distance)
    before = Hasher()(cached)
    assert cached(3) == 3 and Hasher()(cached) == before


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the hash is of Python's bytecode")
@pytest.mark.parametrize(("name", "trials"), [("own-solver-1-hashed", 4), ("own-solver-3-star", 3)])
def test_a_released_folder_resumes_by_its_hash(name, trials, tmp_path, monkeypatch, capsys):
    fixture = FIXTURES / name
    folder = shutil.copytree(fixture, tmp_path / "moved")
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    runpy.run_path("script.py", {"WORKERS": 0}, "__main__")
    del sys.modules["lab"]
    assert "Resuming" in capsys.readouterr().err
    assert (folder / "out/optuna.log").read_text() == (fixture / "out/optuna.log").read_text()
    assert len(optuna_trials(folder / "out")) == trials


def test_our_names_keep_their_released_hashes():
    """A user's module that imports one of them is hashed with it."""
    released = {
        "Method": "b7733917aae6e38d",
        "ProblemClass": "aeda886563ea67b8",
        "Qp": "2b9ab963190c3d16",
        "QpTuning": "9167d9e62635ed42",
        "SolverTuning": "3bf69352e321b91a",
        "Tuning": "c345c671bdd83d4f",
        "from_cvxpy": "6b2b5f0619b5c873",
        "read_qp": "333556115a0c66bd",
        "tune": "25f1ae678b895709",
        "tune_qp": "fb3d49fd25509ef3",
        "tune_solver": "06993343648fc7b7",
    }
    tuning = importlib.import_module("search.tuning")
    assert {name: Hasher()(getattr(tuning, name)) for name in released} == released


def test_every_public_name_of_the_third_release_keeps_its_hash():
    released = json.loads((FIXTURES / "name-hashes-3/hashes.json").read_text())
    present = {}
    for key in released:
        package, name = key.split(":")
        present[key] = Hasher()(getattr(importlib.import_module(package), name))
    assert present == released and len(released) > 100
