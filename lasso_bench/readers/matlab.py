"""List the variables of a MAT-file, even one with strings, tables or dates, where SciPy fails."""

import contextlib
from pathlib import Path
from typing import NamedTuple


class MatVariable(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: str  # MATLAB's class, such as "double" or "sparse"


def list_variables(path: Path) -> tuple[list[MatVariable], str | None]:
    """Return a MAT-file's readable variables, and a note on any that only MATLAB can read."""
    from scipy.io import matlab

    unreadable = 0
    try:
        entries = matlab.whosmat(path)
    except TypeError:  # an object has no shape, so each variable is listed on its own
        with path.open("rb") as file:
            parts = matlab.varmats_from_mat(file)
        entries = []
        for _, part in parts:
            with contextlib.suppress(TypeError):
                entries += matlab.whosmat(part)
        unreadable = len(parts) - len(entries)

    variables = [
        MatVariable(name, shape, kind) for name, shape, kind in entries if not name.startswith("__")
    ]
    if not unreadable:
        return variables, None
    note = (
        f"left out {unreadable} MATLAB object(s), such as strings, tables or dates, which only "
        "MATLAB can read; table2array turns a table into an array"
    )
    return variables, note
