"""Import a package of this project even if a user's file, such as search.py, has its name."""

import importlib
import sys
import threading
import warnings
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

_ROOT = Path(__file__).resolve().parents[2]
# A package is in sys.modules before it has run, and no other thread may take it from there then.
_LOADING = threading.RLock()


def import_ours(name: str) -> None:
    """Import this project's package `name`, in preference to a user's module of that name.

    The package's modules import each other by that name, so the whole process must use ours. Warn
    if that hides a user's module, and raise ImportError if the user's is already imported.
    """
    ours = _ROOT / name / "__init__.py"
    if not ours.is_file():  # on a cluster's node each shipped package lies in a folder of its own
        return
    with _LOADING:
        if name not in sys.modules:
            _warn_if_hiding(name, ours)
            _load(name, ours)
    theirs = getattr(sys.modules[name], "__file__", None)
    if not _is_same_file(theirs, ours):
        raise ImportError(
            f"admm-tune needs its own package {name!r}, but {theirs or 'a folder'} was "
            "imported under that name; rename yours, and start Python again"
        )


def _warn_if_hiding(name: str, ours: Path) -> None:
    default_spec = find_spec(name)
    theirs = default_spec.origin if default_spec else None
    is_the_script = _is_same_file(getattr(sys.modules["__main__"], "__file__", None), theirs)
    if theirs and not _is_same_file(theirs, ours) and not is_the_script:
        warnings.warn(
            f"`import {name}` now gives admm-tune's package; to import {theirs}, rename it",
            stacklevel=4,
        )


def our_package(name: str, marker_file: str) -> ModuleType:
    """Return this project's package `name`, without hiding a user's module of that name.

    If the name is taken, the package is loaded under another, so it must use relative imports only.
    `marker_file` names a file that identifies our package's folder.
    """
    # On a cluster's node each shipped package lies in a folder of its own.
    candidates = (Path(base, name) for base in (str(_ROOT), *sys.path))
    our_folder = next(folder for folder in candidates if (folder / marker_file).is_file())
    ours = our_folder / "__init__.py"
    default_spec = find_spec(name)
    if default_spec and _is_same_file(default_spec.origin, ours):
        return importlib.import_module(name)
    other_name = f"admm_tune_{name}"
    with _LOADING:
        return sys.modules.get(other_name) or _load(other_name, ours)


def our_admm_solver() -> ModuleType:
    """Return this project's `admm_solver` package, even if a user has an admm_solver.py."""
    return our_package("admm_solver", "safeguard.py")


def _load(name: str, file: Path) -> ModuleType:
    spec = spec_from_file_location(name, file)
    assert spec and spec.loader
    module = module_from_spec(spec)
    sys.modules[name] = module
    spec.loader.exec_module(module)
    return module


def _is_same_file(file: str | None, other: str | Path | None) -> bool:
    if file is None or other is None:
        return False
    return Path(file).resolve() == Path(other).resolve()
