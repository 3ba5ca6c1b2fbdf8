"""Our packages `tracking` and `conf`, even where a user's own files have those common names."""

import importlib
import sys
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

ROOT = Path(__file__).resolve().parent.parent
CONFIGS = ROOT / "conf"


def _our_tracking() -> ModuleType:
    """If the name is taken, ours is loaded under another, and the user's stays theirs."""
    # On a cluster's node each shipped package lies in a folder of its own.
    folders = (Path(base, "tracking") for base in (str(ROOT), *sys.path))
    ours = next(folder for folder in folders if (folder / "uris.py").is_file()) / "__init__.py"
    usual = find_spec("tracking")
    if usual and usual.origin and Path(usual.origin).resolve() == ours.resolve():
        return importlib.import_module("tracking")
    spec = spec_from_file_location("admm_tune_tracking", ours)
    assert spec and spec.loader
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


if TYPE_CHECKING:
    import tracking as tracking
else:
    tracking = _our_tracking()
