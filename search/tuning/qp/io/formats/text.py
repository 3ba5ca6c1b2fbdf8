"""Read the lines of a text file, whatever its encoding, line ends and compression."""

import re
from collections.abc import Iterator
from pathlib import Path

from certifier import InputError
from lasso_bench.readers.options import Options
from lasso_bench.readers.text import TextFile
from search.tuning.qp.validation.limits import check_bytes

_COMMENT_MARK = "%"  # of Matrix Market
_NUMBER_WITH_COMMA = re.compile(r"(?<!\S)[-+]?\d+,\d+")


def open_text(path: Path) -> TextFile:
    """Detect a text file's encoding. Raise InputError if the file is binary."""
    try:
        return TextFile.open(path, Options())
    except InputError:
        raise InputError("not a text file: it holds bytes of zero") from None


def read_lines(path: Path) -> Iterator[str]:
    """Yield the decoded lines of a text file. Raise InputError once they pass the size limit."""
    size = 0
    for line in open_text(path).lines():
        size += len(line)
        check_bytes(size)
        yield line


def write_plain_copy(path: Path, copy: Path) -> None:
    """Copy a text file as uncompressed UTF-8 with Unix line ends, for SciPy to read.

    Raise InputError on a decimal comma, since SciPy would silently read 1,5 as 1.
    """
    with copy.open("w", encoding="utf-8", newline="\n") as file:
        for line in read_lines(path):
            if not line.startswith(_COMMENT_MARK):
                refuse_decimal_comma(line)
            file.write(line if line.endswith("\n") else line + "\n")


def refuse_decimal_comma(line: str) -> None:
    number = _NUMBER_WITH_COMMA.search(line)
    if number:
        raise InputError(f"{number.group()} has a comma; write numbers with a decimal point")
