"""A fixture that packs a user's script."""

import importlib
import sys

import pytest

from search.tuning.own_solver.payload import pack
from tests.search.tuning.own_solver.user_code import MODULES, SCRIPT


@pytest.fixture
def packed(tmp_path, monkeypatch):
    """Return a function that packs the script as a fresh process would.

    It first replaces the text `old` by `new` in the script and in all its modules.
    """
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
