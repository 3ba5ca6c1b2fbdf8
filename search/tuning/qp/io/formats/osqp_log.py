"""Read the text log in which a C program writes the data of each OSQP solve.

The first line is "osqp log". Every other line has an array's name and its new numbers, or the word
"solve", which ends an instance. The C code that writes the log is in docs/qp-instances.md.
"""

from pathlib import Path

import numpy as np

from certifier import InputError
from search.tuning.qp.io.formats.data_file import DataFile, errors_naming
from search.tuning.qp.io.formats.text import read_lines
from search.tuning.qp.io.recording import Recording
from search.tuning.qp.validation.arrays import NamedArrays
from search.workspace.progress import say

SUFFIXES = (".log",)

_HEADER = "osqp log"  # written again whenever the matrices are
_END_OF_INSTANCE = "solve"


def is_log(path: Path) -> bool:
    """Return whether a file, whatever its suffix, begins with the line "osqp log"."""
    with errors_naming(path):
        try:
            first_line = next(read_lines(path), "")
        except InputError:  # not text
            return False
    return first_line.strip() == _HEADER


def read_log(file: DataFile) -> list[NamedArrays]:
    """Return the instances in a log of OSQP's solves, as one set of stacked arrays."""
    recording = Recording()
    latest_text: dict[str, str] = {}  # of each array, so that an unchanged one is parsed only once
    for line_number, line in enumerate(read_lines(file.path), start=1):
        name, numbers = _split_off_name(line)
        if name == _END_OF_INSTANCE:
            recording.note_solve()
        elif not line.endswith("\n"):
            say(f"note: {file.path}: the last step is cut short, and is left out")
        elif name and line.strip() != _HEADER and latest_text.get(name) != numbers:
            try:
                recording.current[name] = np.array(numbers.split(), float)
            except ValueError as error:
                raise InputError(f"line {line_number}: {error}") from None
            latest_text[name] = numbers
    return [recording.arrays]


def _split_off_name(line: str) -> tuple[str, str]:
    """Return the first word of a line and the rest of the line. Either may be empty."""
    if not line.strip():
        return "", ""
    name, *rest = line.split(maxsplit=1)
    return name, "".join(rest)
