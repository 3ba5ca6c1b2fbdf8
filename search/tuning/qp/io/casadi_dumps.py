"""Read the files that a QP solver of CasADi writes with the option dump_in.

Each call leaves a file for each input, such as qp.000017.in.h.mtx. A call is known by the path that
its files begin with, here qp.000017.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from certifier import InputError
from search.tuning.qp.io.formats.data_file import errors_naming, suffix_of
from search.tuning.qp.io.formats.registry import read_file
from search.tuning.qp.io.formats.text import read_lines
from search.tuning.qp.validation.arrays import NamedArrays

_DUMP_FILE = re.compile(r"(?P<call>.+\.\d{6,})\.(in|out)(\.\w+)?\.(mtx|txt)")
_SUFFIXES = (".mtx", ".txt")  # the values of the option dump_format
_QPOASES_NAMES = {
    "h": "H",
    "g": "g",
    "a": "A",
    "lba": "lbA",
    "uba": "ubA",
    "lbx": "lb",
    "ubx": "ub",
}
_CONE_INPUTS = ("p", "q")
_QP_INPUTS = ("h", "a", "lba", "uba")  # which CasADi's other solvers do not have


def is_dump_file(path: Path) -> bool:
    return _DUMP_FILE.fullmatch(path.name) is not None


def calls_of(files: Iterable[Path]) -> list[Path]:
    """Return the calls that dumped these files, each once, in the order of the files."""
    calls: dict[Path, None] = {}
    for file in files:
        match = _DUMP_FILE.fullmatch(file.name)
        if match:
            calls[file.with_name(match["call"])] = None
    return list(calls)


def is_qp(call: Path) -> bool:
    """Return whether a call is one of a QP solver, and not of the NLP solver around it, say."""
    return any(_input_file(call, name).exists() for name in _QP_INPUTS)


def read_call(call: Path) -> NamedArrays:
    """Return the quadratic program of one call, under the names that qpOASES uses."""
    for name in _CONE_INPUTS:
        file = _input_file(call, name)
        if file.exists() and _read_input(file) is not None:  # old versions have no cones
            raise InputError(f"{file}: cone constraints are not supported")
    return {role: _read_input(_input_file(call, name)) for name, role in _QPOASES_NAMES.items()}


def _input_file(call: Path, name: str) -> Path:
    """Return the file of an input, or what it would usually be called if it is missing."""
    files = [call.with_name(f"{call.name}.in.{name}{suffix}") for suffix in _SUFFIXES]
    return next((file for file in files if file.exists()), files[0])


def _read_input(file: Path) -> Any:
    """Return the array in a file, or None if it has no rows or no columns."""
    with errors_naming(file):
        if suffix_of(file) == ".txt" and not any(line.strip() for line in read_lines(file)):
            return None
    [arrays] = read_file(file, usual_delimiter=" ")
    [array] = arrays.values()
    return None if 0 in array.shape else array
