"""Expand a user's paths, folders and glob patterns to an ordered list of data files."""

import glob
import os
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from certifier import InputError
from search.tuning.qp.io import casadi_dumps
from search.tuning.qp.io.file_order import sort_by_numbers, undo_alphabetical_order
from search.tuning.qp.io.formats.data_file import errors_naming, stem_of, suffix_of
from search.tuning.qp.io.formats.registry import ONE_ARRAY_SUFFIXES, PROBLEM_FILE, SUFFIXES
from search.tuning.qp.validation.roles import KNOWN_NAMES

Paths = Sequence[str | PathLike[str]]

# Names that begin with a dot or an underscore are skipped.
_IN_FOLDER = "[!._]*"
_IN_SUBFOLDERS = "[!._]*/[!._]*"


def in_order(paths: Paths) -> list[Path]:
    """Return the files that `paths` name, with folders and glob patterns expanded.

    The files of a folder or a pattern are sorted by the numbers in their names. The order of
    `paths` is kept, unless a shell seems to have made it.
    """
    files: list[Path] = []
    for given in undo_alphabetical_order([Path(path) for path in paths]):
        for path in _expand_pattern(given):
            with errors_naming(path):
                if path.is_dir():
                    files += _data_files_in(path)
                else:
                    files.append(path)
    return files


def _expand_pattern(given: Path) -> list[Path]:
    """Return the matches of a glob pattern, or the path itself if it exists or has no wildcard."""
    path = given.expanduser()
    has_wildcard = re.search(r"[*?[]", str(given))
    if os.path.exists(path) or not has_wildcard:  # noqa: PTH110
        return [path]
    matches = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    if not matches:
        raise InputError(f"no file matches {given}")
    return sort_by_numbers(matches)


def _data_files_in(folder: Path) -> list[Path]:
    """Return a folder's data files or, if they hold no problem, the files of its subfolders."""
    for pattern in (_IN_FOLDER, _IN_SUBFOLDERS):
        files = [file for file in folder.glob(pattern) if suffix_of(file) in SUFFIXES]
        if any(_looks_like_problem_data(file) for file in files):
            return sort_by_numbers(files)
    raise InputError(f"holds no {PROBLEM_FILE}, nor arrays such as P.csv")


def _looks_like_problem_data(file: Path) -> bool:
    """Return whether a data file can hold a whole problem, or is named after one of its arrays."""
    if casadi_dumps.is_dump_file(file):
        return True
    return suffix_of(file) not in ONE_ARRAY_SUFFIXES or stem_of(file) in KNOWN_NAMES
