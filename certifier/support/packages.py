"""Importing one of our packages where a user's own file has its name, as search.py may."""

import importlib
import sys
import warnings
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

_ROOT = Path(__file__).resolve().parents[2]


def import_ours(name: str) -> None:
    """Our modules import each other by this name, so ours must have it for the whole process."""
    ours = _ROOT / name / "__init__.py"
    if not ours.is_file():  # on a cluster's node each shipped package lies in a folder of its own
        return
    if name in sys.modules:
        theirs = getattr(sys.modules[name], "__file__", None)
        if not _is_same(theirs, ours):
            raise ImportError(
                f"admm-tune needs its own package {name!r}, but {theirs or 'a folder'} was "
                "imported under that name; rename yours, and start Python again"
            )
        return
    usual = find_spec(name)
    theirs = usual.origin if usual else None
    is_the_script = _is_same(getattr(sys.modules["__main__"], "__file__", None), theirs)
    if theirs and not _is_same(theirs, ours) and not is_the_script:
        warnings.warn(
            f"`import {name}` now gives admm-tune's package; to import {theirs}, rename it",
            stacklevel=3,
        )
    _load(name, ours)


def our_package(name: str, telltale: str) -> ModuleType:
    """A package with relative imports only. `telltale` is a file by which ours is known.

    If its name is taken, ours is loaded under another, and the user's stays theirs.
    """
    # On a cluster's node each shipped package lies in a folder of its own.
    folders = (Path(base, name) for base in (str(_ROOT), *sys.path))
    ours = next(folder for folder in folders if (folder / telltale).is_file()) / "__init__.py"
    usual = find_spec(name)
    if usual and _is_same(usual.origin, ours):
        return importlib.import_module(name)
    other_name = f"admm_tune_{name}"
    return sys.modules.get(other_name) or _load(other_name, ours)


def our_admm_solver() -> ModuleType:
    return our_package("admm_solver", "safeguard.py")


def _load(name: str, file: Path) -> ModuleType:
    spec = spec_from_file_location(name, file)
    assert spec and spec.loader
    sys.modules[name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _is_same(file: str | None, other: str | Path | None) -> bool:
    if file is None or other is None:
        return False
    return Path(file).resolve() == Path(other).resolve()
