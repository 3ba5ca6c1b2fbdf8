"""Make Ray's processes import our packages, where a user's file such as search.py has their name.

Ray puts the driver's working folder and the folder of its script first on a worker's import path.
The server of a ray:// address does the same with the folder in which the cluster was started.
"""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from search.siblings import ROOT

# Our packages that workers import by their usual names. The others are found by `our_package`.
_IMPORTED_BY_NAME = ("search", "certifier", "lasso_bench")
# Any value keeps the working folder off Python's path. This one shows that it was we who set it.
CLIENT_SERVER_VARIABLES = {"PYTHONSAFEPATH": "admm-tune"}


def drop_client_server_variables() -> None:
    """Remove those variables from a worker, so that a Python that a user's code starts is usual."""
    for name, value in CLIENT_SERVER_VARIABLES.items():
        if os.environ.get(name) == value:
            del os.environ[name]


def importing_ours_first(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return the function of a Ray task, wrapped if a worker would take a user's file for ours.

    A worker unpickles a task's function before its arguments, and that imports our packages.
    """
    candidates = {Path.cwd(), Path(sys.argv[0]).resolve().parent}
    folders = sorted(str(folder) for folder in candidates if _hides_our_packages(folder))
    if not folders:
        return function

    # Both are nested, so that they travel as code and need no import of ours.
    def import_ours(names: Sequence[str], module: str, attribute: str) -> Any:
        import importlib
        import sys

        original_path = list(sys.path)
        sys.path[:] = [entry for entry in original_path if entry not in (*folders, "")]
        try:
            for name in names:
                importlib.import_module(name)
        finally:
            sys.path[:] = original_path
        return getattr(importlib.import_module(module), attribute)

    def task(argument: Any) -> Any:
        return unpickled(argument)

    arguments = (_IMPORTED_BY_NAME, function.__module__, function.__name__)
    unpickled: Any = _ResultOfCall(import_ours, arguments)
    return task


@dataclass(frozen=True)
class _ResultOfCall:
    """An object that is unpickled as the result of a call."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self.function, self.arguments


def _hides_our_packages(folder: Path) -> bool:
    if folder.resolve() == ROOT:
        return False
    return any(
        (folder / name).exists() or (folder / f"{name}.py").exists() for name in _IMPORTED_BY_NAME
    )
