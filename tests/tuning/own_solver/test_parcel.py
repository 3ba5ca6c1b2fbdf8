"""The user's code reaches a process that has none of their files, and its changes are noticed."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

from certifier import InputError
from search.tuning.own_solver.own_code import Hasher
from search.tuning.own_solver.parcel import pack

MODULES = {
    "my_lab/__init__.py": "",
    "my_lab/late.py": "def bonus():\n    return 1000\n",
    "my_lab/solver.py": """
import functools, threading

LOCK, WEIGHT = threading.Lock(), 1

@functools.cache
def solve(x):
    from . import late
    with LOCK:
        return WEIGHT * x + late.bonus()
""",
}
SCRIPT = """
import dataclasses, functools
import my_lab.solver

my_lab.solver.WEIGHT = 2
NAMES = {"a", "b", "c", "d"}

@dataclasses.dataclass
class Problem:
    size: int

    @property
    def twice(self):
        return 2 * self.size

@functools.lru_cache(maxsize=2)
def offset():
    return 100 * len(NAMES)

def run(problem, step, scale=1):
    return scale * my_lab.solver.solve(problem.twice) + offset() + step

instances = [Problem(3)]
"""
IN_A_NEW_PROCESS = """
import pickle, sys
parcel = pickle.load(sys.stdin.buffer)
run, instance = parcel.open()[0], parcel.instance(0)
print(run(instance, step=5))
"""


@pytest.fixture
def packed(tmp_path, monkeypatch):
    """Packs the script as a fresh process would, after one replacement in all its files."""
    monkeypatch.syspath_prepend(tmp_path / "lab")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.startswith("my_lab")]:
            del sys.modules[name]

    def packed(old="", new="", cell="<cell 1>"):
        assert any(old in text for text in (SCRIPT, *MODULES.values()))
        forget()
        for name, text in MODULES.items():
            (tmp_path / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "lab" / name).write_text(text.replace(old, new))
        importlib.invalidate_caches()
        scope = {"__name__": "__main__"}
        exec(compile(SCRIPT.replace(old, new), cell, "exec"), scope)
        return pack(scope["run"], None, scope["instances"])

    yield packed
    forget()


def test_it_runs_where_the_files_are_not(packed, tmp_path):
    parcel = pickle.dumps(packed())
    shutil.rmtree(tmp_path / "lab")
    command = [sys.executable, "-c", IN_A_NEW_PROCESS]
    done = subprocess.run(command, input=parcel, capture_output=True, check=False)
    assert done.stdout.split() == [b"1417"], done.stderr.decode()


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
    before, after = packed().hashes, packed(old, new, "<cell 2>").hashes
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


def test_a_module_that_tunes_as_it_is_imported_is_refused(packed):
    with pytest.raises(InputError, match=r"while my_lab\.solver is being imported"):
        packed("LOCK, W", f"from {pack.__module__} import pack\npack(lambda: 1, None, [])\nLOCK, W")


def test_matrices_are_hashed_by_their_entries():
    matrix = scipy.sparse.csr_array(np.eye(3))
    before = Hasher()(matrix)
    matrix.sort_indices()
    assert Hasher()(matrix) == before != Hasher()(2 * matrix)
    assert Hasher()(np.eye(3).T) == Hasher()(np.eye(3)) != Hasher()(np.eye(3).ravel())
