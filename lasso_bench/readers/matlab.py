"""What a MAT-file holds. SciPy cannot list one with a MATLAB string, table or date in it."""

import contextlib
from pathlib import Path

Variable = tuple[str, tuple[int, ...], str]  # its name, shape and kind


def list_variables(path: Path) -> tuple[list[Variable], str | None]:
    """The variables that can be read, and a note on the objects that cannot."""
    from scipy.io import matlab

    objects = 0
    try:
        variables = matlab.whosmat(path)
    except TypeError:  # an object has no shape
        with path.open("rb") as file:
            parts = matlab.varmats_from_mat(file)
        variables = []
        for _, part in parts:
            with contextlib.suppress(TypeError):
                variables += matlab.whosmat(part)
        objects = len(parts) - len(variables)
    note = (
        f"left out {objects} MATLAB object(s), such as strings, tables or dates, which only "
        "MATLAB can read; table2array turns a table into an array"
    )
    return [each for each in variables if not each[0].startswith("__")], note if objects else None
