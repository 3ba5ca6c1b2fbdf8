"""Read a text file line by line, whatever its encoding, line ends and compression."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certifier.support.errors import InputError
from certifier.support.files import marked_encoding
from lasso_bench.readers.names import fold
from lasso_bench.readers.options import Options

MAX_LINE = 50_000_000  # characters
_SAMPLE_BYTES = 1 << 20
_UTF_8 = "utf-8-sig"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "latin-1"),
)

_GZIP_SIGNATURE = b"\x1f\x8b"
_BZIP2_SIGNATURE = re.compile(rb"BZh\d1AY&SY")
_XZ_SIGNATURE = b"\xfd7zXZ"
_SIGNATURE_BYTES = 10


@dataclass(frozen=True)
class TextFile:
    """A text file, perhaps compressed, and the encoding in which it is read."""

    path: Path
    encoding: str
    guessed: bool = False  # a legacy code page, which the file cannot declare
    declared: bool = False  # by --encoding

    @classmethod
    def open(cls, path: Path, options: Options) -> "TextFile":
        """Detect a file's encoding from its first megabyte, unless the options give one."""
        with _open_bytes(path) as file:
            sample = file.read(_SAMPLE_BYTES)
        if options.encoding:
            return cls(path, options.encoding, declared=True)
        encoding = marked_encoding(sample)  # UTF-8, unless a byte-order mark says otherwise
        if encoding != _UTF_8:
            return cls(path, encoding)
        if 0 in sample:
            return cls(path, _detect_utf_16(sample))
        if _decode(sample, _UTF_8) is not None:
            return cls(path, _UTF_8)
        return cls(path, _guess_code_page(sample, options), guessed=True)

    @property
    def notes(self) -> list[str]:
        if not self.guessed:
            return []
        return [f"not UTF-8: names were read as {self.encoding}; set --encoding if they look wrong"]

    def lines(self) -> Iterator[str]:
        """Yield every line of the file, with any kind of line end turned into a newline."""
        # A replaced byte is no digit, so it is reported with its row and column if it matters.
        errors = "strict" if self.declared else "replace"
        with io.TextIOWrapper(_open_bytes(self.path), self.encoding, errors) as file:
            try:
                while True:
                    line = file.readline(MAX_LINE)
                    if not line:
                        return
                    # Zero bytes, such as a power cut leaves, are no line and may be of any length.
                    if len(line) == MAX_LINE and not line.endswith("\0"):
                        raise InputError(f"a line is beyond the limit of {MAX_LINE:,} characters")
                    yield line.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
            except UnicodeError as error:
                raise InputError(f"this is not {self.encoding} text; check --encoding") from error

    def lines_from(self, first_line: int) -> Iterator[str]:
        """Yield the lines of the file from the one with this number, counting from 1."""
        return itertools.islice(self.lines(), first_line - 1, None)


def _detect_utf_16(sample: bytes) -> str:
    """Return "utf-16-be" or "utf-16-le" for text without a byte order mark.

    In UTF-16, digits and separators have a zero byte, either always first or always second. Raise
    InputError if the sample has no such pattern, and so is no text.
    """
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    has_few_zeros = max(even_zeros, odd_zeros) < len(sample) / 4
    has_zeros_on_both_sides = min(even_zeros, odd_zeros) > len(sample) / 20
    if has_few_zeros or has_zeros_on_both_sides:
        raise InputError("this is not a CSV, TSV, .xlsx, Parquet, LIBSVM or array file")
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _guess_code_page(sample: bytes, options: Options) -> str:
    """Return the first code page in which the sample holds the column names that the user gave.

    If there is none, return the first that can decode the sample. Numbers read alike in all.
    """
    names = [fold(name) for name in (*options.targets, *options.drop) if not name.isascii()]
    readable = []
    for code_page in _CODE_PAGES:
        text = _decode(sample, code_page)
        if not text:
            continue
        if all(name in fold(text) for name in names):
            return code_page
        readable.append(code_page)
    return readable[0]


def _decode(sample: bytes, encoding: str) -> str | None:
    try:  # the sample may end inside a character
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeError:
        return None


def _open_bytes(path: Path) -> Any:
    """Open a file for reading bytes, and decompress it if it is in gzip, bzip2 or xz format."""
    with path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    if start.startswith(_GZIP_SIGNATURE):
        return gzip.open(path)
    if _BZIP2_SIGNATURE.match(start):
        return bz2.open(path)
    if start.startswith(_XZ_SIGNATURE):
        return lzma.open(path)
    return path.open("rb")
