"""Combine the data files of one folder into the named arrays of quadratic programs.

A file named after an array, such as P.csv, holds that array alone. Such arrays complete the problem
in every other file of the folder. If there is no other file, they are the problem themselves.
The files that CasADi dumps for one call of a solver are one problem too.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from certifier import InputError
from search.tuning.qp.io import casadi_dumps
from search.tuning.qp.io.formats import osqp_log, table
from search.tuning.qp.io.formats.data_file import errors_naming, stem_of, suffix_of
from search.tuning.qp.io.formats.models.series import ModelSeries
from search.tuning.qp.io.formats.registry import ONE_ARRAY_SUFFIXES, PROBLEM_FILE, read_file
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.roles import KNOWN_NAMES


class FolderReader:
    """A reader for data files that lie in the same folder, and so may share arrays such as P.csv.

    `named_by_user` has the paths that were given explicitly, and not found in a folder or by a
    pattern. `note_left_out` is called with the name of each file that is skipped.
    `model_series` puts the variables and rows of MPS and LP files in one order.
    """

    def __init__(
        self,
        folder: Path,
        files: Sequence[Path],
        named_by_user: Collection[Path],
        note_left_out: Callable[[str], None],
        model_series: ModelSeries,
    ) -> None:
        self._folder = folder
        self._dump_files = [file for file in files if casadi_dumps.is_dump_file(file)]
        self._files = [file for file in files if not casadi_dumps.is_dump_file(file)]
        self._named_by_user = named_by_user
        self._note_left_out = note_left_out
        self._model_series = model_series
        self._usual_delimiter = _usual_delimiter(self._files)
        self._shared_arrays: NamedArrays = {}
        self._problem_files: list[Path] = []

    def read(self) -> Iterator[tuple[Path, list[NamedArrays]]]:
        """Yield each file that holds problems, with the named arrays of each of its problems.

        If there are only files of single arrays, yield the folder with those arrays.
        """
        # Known arrays come first, since they decide what becomes of files with other names.
        for file in sorted(self._files, key=lambda file: not _has_known_name(file)):
            self._classify(file)
        if self._shared_arrays and not self._problem_files:
            yield self._folder, [self._shared_arrays]
        position_of = {file: position for position, file in enumerate(self._files)}
        for file in sorted(self._problem_files, key=lambda file: position_of[file]):
            yield file, self._read_with_shared_arrays(file)
        for call in casadi_dumps.calls_of(self._dump_files):
            if casadi_dumps.is_qp(call):
                yield call, [casadi_dumps.read_call(call)]
            else:
                self._note_left_out(call.name)

    def _classify(self, file: Path) -> None:
        """Take a file as a shared array, keep it to be read as whole problems, or skip it."""
        holds_one_array = suffix_of(file) in ONE_ARRAY_SUFFIXES and not osqp_log.is_log(file)
        if holds_one_array and not _has_known_name(file):
            self._add_unknown_array(file)
        elif self._is_unrelated_log(file):
            self._note_left_out(file.name)
        elif _has_known_name(file):
            self._add_file_with_known_name(file)
        else:
            self._problem_files.append(file)

    def _is_unrelated_log(self, file: Path) -> bool:
        """Return whether a file is some other program's .log, which the user did not ask for."""
        if suffix_of(file) not in osqp_log.SUFFIXES or file in self._named_by_user:
            return False
        return not osqp_log.is_log(file)

    def _add_file_with_known_name(self, file: Path) -> None:
        """Take a file such as P.npz as the shared array P, unless it holds a whole problem."""
        arrays = self._read_first(file)
        if len(arrays) != 1:
            self._problem_files.append(file)
            return
        name = stem_of(file)
        if name in self._shared_arrays:
            raise InputError(f"{self._folder}: two files hold {name}; keep one of them")
        [array] = arrays.values()
        self._shared_arrays[name] = array

    def _add_unknown_array(self, file: Path) -> None:
        """Handle a file such as xmax.csv, which holds one array with a name that has no role.

        Beside files such as P.csv it is read, so that validation can judge whether it matters.
        """
        if self._shared_arrays:
            name = stem_of(file)
            try:
                arrays = self._read_first(file)
            except InputError:
                arrays = {}
            if len(arrays) == 1:
                [self._shared_arrays[name]] = arrays.values()
            else:
                self._note_left_out(file.name)
        elif file in self._named_by_user:
            raise InputError(f"{file}: not an {PROBLEM_FILE}, nor named like P.csv")
        else:
            self._note_left_out(file.name)

    def _read_first(self, file: Path) -> NamedArrays:
        return read_file(file, self._usual_delimiter)[0]

    def _read_with_shared_arrays(self, file: Path) -> list[NamedArrays]:
        problems = read_file(file, self._usual_delimiter)
        problems = [self._model_series.aligned(arrays, file) for arrays in problems]
        given_twice = self._shared_arrays.keys() & problems[0].keys()
        if given_twice:
            raise InputError(
                f"{file}: {min(given_twice)} is also in a file of its own; keep one of them"
            )
        return [self._shared_arrays | arrays for arrays in problems]


def _has_known_name(file: Path) -> bool:
    return stem_of(file) in KNOWN_NAMES


def _usual_delimiter(files: Sequence[Path]) -> str:
    """Return the semicolon or tab that tables such as P.csv use, or a comma if none does."""
    usual = ","
    for file in files:
        if suffix_of(file) in table.SUFFIXES and _has_known_name(file):
            with errors_naming(file):
                delimiter = table.detect_delimiter(file)
            if delimiter in (";", "\t"):
                usual = delimiter
    return usual
