"""Read quadratic programs from files, folders and glob patterns."""

import itertools
import os
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from certifier import InputError
from search.tuning.qp.io.builder import QpBuilder
from search.tuning.qp.io.folders import FolderReader
from search.tuning.qp.io.formats.data_file import suffix_of
from search.tuning.qp.io.formats.registry import PROBLEM_FILE
from search.tuning.qp.io.paths import Paths, in_order
from search.tuning.qp.problem import Qp, only_instance
from search.tuning.qp.validation.limits import MAX_INSTANCES, too_many_instances

_MAX_FILES = 20 * MAX_INSTANCES  # an instance may have a file for each input and output


def read_qp(path: str | PathLike[str]) -> Qp:
    """Read one quadratic program from a file or a folder.

    Parameters
    ----------
    path : path
        An .npz, .mat, .qps, .mps or .lp file, or a folder with a file for each array.
    """
    builder = QpBuilder()
    add_files(builder, [path], shorten_names=False)
    return only_instance(builder.finish(), str(path))


def read_qps(paths: str | PathLike[str] | Paths) -> list[Qp]:
    """Read all the quadratic programs in files, in order. Those with equal matrices share them.

    Parameters
    ----------
    paths : path or list of paths
        Files, which may be stacked, folders, or patterns such as "steps/*.npz". The files of a
        folder or a pattern are taken in the order of the numbers in their names. A list keeps its
        order, unless that is alphabetical, with step10 before step2.
    """
    if isinstance(paths, str | PathLike):
        paths = [paths]
    builder = QpBuilder()
    add_files(builder, paths)
    return builder.finish()


def add_files(builder: QpBuilder, paths: Paths, shorten_names: bool = True) -> None:
    """Add the quadratic programs in files, folders or glob patterns to `builder`.

    Each instance is named after its file. With `shorten_names`, the names leave out the folders
    that all the files have in common.
    """
    files = in_order(paths)
    if len(files) > _MAX_FILES:
        raise too_many_instances()
    has_problem = False
    named_by_user = {Path(path) for path in paths}
    common_folder = _common_folder(files)
    for folder, files_in_folder in itertools.groupby(files, key=lambda file: file.parent):
        reader = FolderReader(
            folder,
            list(files_in_folder),
            named_by_user,
            builder.note_left_out,
            builder.model_series,
        )
        for path, problems in reader.read():
            has_problem = True
            name = os.path.relpath(path, common_folder) if shorten_names else str(path)
            if name == os.curdir:
                name = path.absolute().name
            for index, arrays in enumerate(problems):
                problem_name = f"{name}[{index}]" if len(problems) > 1 else name
                builder.add_arrays(arrays, problem_name, suffix_of(path))
    if files and not has_problem:
        others = f", nor do {len(files) - 1:,} other files" if len(files) > 1 else ""
        raise InputError(
            f"{files[0]} holds no quadratic program{others}; "
            f"give an {PROBLEM_FILE}, arrays such as P.csv, or a log of OSQP's solves"
        )


def _common_folder(files: Sequence[Path]) -> str:
    if not files:
        return "/"
    return os.path.commonpath({file.absolute().parent for file in files})
