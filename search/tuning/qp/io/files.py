"""Quadratic programs in files and folders: which files there are, and which belong together."""

import glob
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from certifier import InputError
from lasso_bench.readers.damage import reporting_damage
from search.tuning.qp.io import binary, text
from search.tuning.qp.io.builder import QpBuilder
from search.tuning.qp.io.names import KNOWN
from search.tuning.qp.problem import MAX_INSTANCES, Qp, check_bytes, only_instance

Paths = Sequence[str | PathLike[str]]

_TABLES = (".csv", ".tsv", ".txt", ".dat")
_SINGLE = (*_TABLES, ".mtx", ".npy")  # one array, which is named after the file
_MODELS = (".qps", ".mps", ".lp")
_SUFFIXES = (".npz", ".mat", ".log", *_MODELS, *_SINGLE)
_REFUSED = {
    b"MATLAB 7.3": "a MATLAB 7.3 file",
    b"\x89HDF": "an HDF5 file",
    b"# Created by Octave": "in Octave's text format",
    b"Octave-1-": "in Octave's binary format",
}


def read_qp(path: str | PathLike[str]) -> Qp:
    """One quadratic program from a file.

    Parameters
    ----------
    path : path
        An .npz, .mat, .qps, .mps or .lp file, or a folder with a file for each array.
    """
    intake = QpBuilder()
    add_files(intake, [path], shorten=False)
    return only_instance(intake.finish(), str(path))


def read_qps(paths: str | PathLike[str] | Paths) -> list[Qp]:
    """All the quadratic programs in files, in order. Those with equal matrices share them.

    Parameters
    ----------
    paths : path or list of paths
        Files, which may be stacked, folders, or patterns such as "steps/*.npz".
    """
    intake = QpBuilder()
    add_files(intake, [paths] if isinstance(paths, str | PathLike) else paths)
    return intake.finish()


def add_files(intake: QpBuilder, paths: Paths, shorten: bool = True) -> None:
    files = in_order(paths)
    if len(files) > 10 * MAX_INSTANCES:
        raise InputError(f"beyond the limit of {MAX_INSTANCES:,} instances")
    named = set(map(Path, paths))
    sources = (
        source
        for folder, group in itertools.groupby(files, key=lambda file: file.parent)
        for source in _in_folder(folder, list(group), named, intake)
    )
    # Names leave out the folders that all have in common.
    common = os.path.commonpath({file.absolute().parent for file in files} or ["/"])
    for path, problems in sources:
        name = os.path.relpath(path, common) if shorten else str(path)
        name = path.absolute().name if name == "." else name
        for number, arrays in enumerate(problems):
            label = f"{name}[{number}]" if len(problems) > 1 else name
            intake.add(arrays, label, _suffix(path))


def in_order(paths: Paths) -> list[Path]:
    """The files, and those in the folders. Step 2 comes before step 10, as a shell has it not."""
    files: list[Path] = []
    for given in paths:
        matches = [Path(given).expanduser()]
        if not os.path.exists(matches[0]) and re.search(r"[*?[]", str(given)):  # noqa: PTH110
            found = glob.glob(str(matches[0]), recursive=True)  # noqa: PTH207
            if not (matches := sorted(map(Path, found), key=_by_numbers)):
                raise InputError(f"no file matches {given}")
        for path in matches:
            with _naming(path):
                files += _inside(path) if path.is_dir() else [path]
    is_one_series = len({re.sub(r"\d+", "", str(file)) for file in files}) == 1
    return sorted(files, key=_by_numbers) if is_one_series else files


def _inside(folder: Path) -> list[Path]:
    """Its files of arrays; or if it has none, those of the folders in it."""
    for pattern in ("[!._]*", "[!._]*/[!._]*"):
        files = [file for file in folder.glob(pattern) if _suffix(file) in _SUFFIXES]
        if any(_suffix(file) not in _SINGLE or _stem(file) in KNOWN for file in files):
            return sorted(files, key=_by_numbers)
    raise InputError("holds no .npz, .mat, .qps, .mps or .lp file, nor arrays such as P.csv")


def _by_numbers(path: Path) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _suffix(path: Path) -> str:
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix


def _stem(path: Path) -> str:
    return path.name.split(".")[0]


def _in_folder(
    folder: Path, files: list[Path], named: set[Path], intake: QpBuilder
) -> Iterator[tuple[Path, list[dict[str, Any]]]]:
    """Files named like P.csv hold one array, which each of the other files may lack."""
    usual = ","
    for file in files:
        if _suffix(file) in _TABLES and _stem(file) in KNOWN:
            with _naming(file):
                mark = text.delimiter_of(file)
            usual = mark if mark in ";\t" else usual
    pieces: dict[str, Any] = {}
    wholes = []
    for file in sorted(files, key=lambda file: _stem(file) not in KNOWN):
        is_single = _suffix(file) in _SINGLE and not _is_log(file)
        is_known = _stem(file) in KNOWN
        if is_single and not is_known and not pieces and file in named:
            with _naming(file):
                raise InputError("not an .npz, .mat, .qps, .mps or .lp file, nor named like P.csv")
        if (is_single and not is_known and not pieces) or (
            _suffix(file) == ".log" and file not in named and not _is_log(file)
        ):
            intake.left_out.append(file.name)
        elif is_single and not is_known:
            try:
                pieces[_stem(file)] = _read(file, usual)[0][_stem(file)]
            except InputError:
                intake.left_out.append(file.name)
        elif is_known and len(arrays := _read(file, usual)[0]) == 1:
            if _stem(file) in pieces:
                raise InputError(f"{folder}: two files hold {_stem(file)}; keep one of them")
            [pieces[_stem(file)]] = arrays.values()
        else:
            wholes.append(file)
    if pieces and not wholes:
        yield folder, [pieces]
    for file in sorted(wholes, key={file: k for k, file in enumerate(files)}.__getitem__):
        problems = _read(file, usual)
        if twice := sorted(pieces.keys() & problems[0].keys()):
            raise InputError(f"{file}: {twice[0]} is also in a file of its own; keep one of them")
        yield file, [pieces | arrays for arrays in problems]


def _is_log(path: Path) -> bool:
    with _naming(path):
        try:
            return next(text.lines_of(path), "").strip() == text.LOG_START
        except InputError:  # not text
            return False


def _read(path: Path, usual_delimiter: str) -> list[dict[str, Any]]:
    suffix = _suffix(path)
    with _naming(path):
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(32)
        for signature, what in _REFUSED.items():
            if start.startswith(signature):
                raise InputError(f"{what}; load it, and then save('-v7', 'problem.mat')")
        if start.startswith(b"PK"):
            return [binary.read_npz(path)]
        if start.startswith(b"\x93NUMPY"):
            return [binary.read_npy(path)]
        if start.startswith(b"MATLAB") or suffix == ".mat":
            return binary.read_mat(path)
        with reporting_damage(suffix or "text"):
            if suffix in _MODELS:
                return [text.read_model(path, suffix)]
            if suffix == ".mtx":
                return [{_stem(path): text.read_market(path)}]
            if _is_log(path):
                return [text.read_log(path)]
            if suffix in _TABLES:
                return [{_stem(path): text.read_table(path, usual_delimiter)}]
        raise InputError("not an .npz, .mat, .qps, .mps or .lp file; save it with numpy.savez")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
