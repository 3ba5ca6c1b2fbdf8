"""Read the text log in which a C program writes the data of each OSQP solve.

The first line is "osqp log". Every other line has an array's name and its new numbers, or the word
"solve", which ends an instance. The C code that writes the log is in docs/qp-instances.md.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from certifier import InputError
from certifier.support.text import counted
from lasso_bench.readers.text import TextFile
from search.tuning.qp.io.formats.data_file import DataFile, errors_naming
from search.tuning.qp.io.formats.text import open_text
from search.tuning.qp.io.recording import Recording
from search.tuning.qp.validation.arrays import NamedArrays
from search.tuning.qp.validation.limits import check_bytes
from search.workspace.progress import say

SUFFIXES = (".log",)

_HEADER = "osqp log"  # written again whenever the matrices are
_END_OF_INSTANCE = "solve"
_LOST = "\0"  # what a file holds where a power cut kept data from reaching the disk

_Step = dict[str, tuple[int, str]]  # for each array that it gives, the line's number and its text


def is_log(path: Path) -> bool:
    """Return whether a file, whatever its suffix, begins with the line "osqp log"."""
    with errors_naming(path):
        try:
            return _begins_with_header(_open(path))
        except InputError:  # not text
            return False


def read_log(file: DataFile) -> list[NamedArrays]:
    """Return the instances in a log of OSQP's solves, as one set of stacked arrays."""
    recording = Recording()
    latest_text: dict[str, str] = {}  # of each array, so that an unchanged one is parsed only once
    for step in _whole_steps(file.path):
        for name, (line_number, numbers) in step.items():
            if latest_text.get(name) == numbers:
                continue
            try:
                recording.current[name] = np.array(numbers.split(), float)
            except ValueError as error:
                raise InputError(f"line {line_number}: {error}") from None
            latest_text[name] = numbers
        recording.note_solve()
    return [recording.arrays]


def _open(path: Path) -> TextFile:
    """Try the encoding that C writes first, since zero bytes mislead the detection of others."""
    as_written = TextFile(path, "utf-8-sig")
    return as_written if _begins_with_header(as_written) else open_text(path)


def _begins_with_header(text: TextFile) -> bool:
    first_line = next((line for line in text.lines() if line.strip()), "")
    return first_line.lstrip(_LOST).partition(_LOST)[0].strip() == _HEADER


def _whole_steps(path: Path) -> Iterator[_Step]:
    """Yield the steps that were written to their end, and then say in one note what is left out.

    A run may end anywhere, and the next may be appended right there, beginning with the header.
    """
    step: _Step = {}
    is_after_loss = False  # new matrices may have been lost, so no step is known until a header
    damaged_lines = []
    unknown_steps = 0
    size = line_number = 0
    for line_number, line in enumerate(_open(path).lines(), start=1):
        size += len(line)
        check_bytes(size)
        text = line.strip()
        written, lost, _ = text.removesuffix(_HEADER).partition(_LOST)
        name, numbers = _split_off_name(written)
        if name == _END_OF_INSTANCE:
            if is_after_loss:
                unknown_steps += 1
            else:
                yield step
            step = {}
        elif name:
            step[name] = (line_number, numbers)
        if lost or text.endswith(_HEADER):
            if step or (lost and not is_after_loss):
                damaged_lines.append(line_number)
            step = {}
            is_after_loss = not text.endswith(_HEADER)
    if step:
        damaged_lines.append(line_number)
    if damaged_lines:
        say(f"note: {path}: {_damage_text(damaged_lines, unknown_steps)}")


def _damage_text(lines: list[int], unknown_steps: int) -> str:
    text = f"the log is cut short at line {lines[0]:,}"
    if len(lines) > 1:
        text += f" and in {counted(len(lines) - 1, 'other place')}"
    text += "; only whole steps are read"
    if unknown_steps:
        text += f", less {unknown_steps:,} after zero bytes, which may hide a change of P or A"
    return text


def _split_off_name(line: str) -> tuple[str, str]:
    """Return the first word of a line and the rest of the line. Either may be empty."""
    if not line.strip():
        return "", ""
    name, *rest = line.split(maxsplit=1)
    return name, "".join(rest)
